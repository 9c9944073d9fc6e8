"""Molecular XYZ: frames of a count, a comment, and an element with x, y, z on each line."""

import re

from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.points.coordinates import ANGSTROMS, as_points, check_last_number, cut_short

FRAMES = Notice(
    "several_frames",
    "an XYZ file has several frames, and the first was read",
    remedy="to use others, save each in a file of its own",
)
COUNT = re.compile(rb"\s*(\d{1,12})(\s+[A-Za-z#].*)?\s*")
NUMBER = rb"[+-]?(\d+\.?\d*|\.\d+)(([eEdD]|\*\^)[+-]?\d+)?"
EXPONENT = re.compile(rb"(?<=[\d.])([dD]|\*\^)")  # as Fortran and Mathematica write it
PROPERTIES = re.compile(rb'\bProperties\s*=\s*"?((?:\w+:[SRIL]:\d+:)*?)pos:R:3', re.IGNORECASE)


def is_molecular(data: bytes) -> bool:
    """Tell a molecule from columns of numbers, which may have a count above them as well."""
    count, comment, atom, *_ = [*data[: 2**16].lstrip().splitlines(), b"", b"", b""]
    if not COUNT.fullmatch(count):
        return False
    if re.match(rb"\s*[A-Za-z][^\s,;]*(\s+[\d.+-]|\s*$)", atom) or PROPERTIES.search(comment):
        return True
    # The element may be an atomic number. Then the line above is neither a point nor a header.
    columns = re.fullmatch(rb"(\s*%b(?!\S)){3,}\s*|\W*(\w+\W+)?x\W+y\b.*" % NUMBER, comment, re.I)
    return not columns and bool(re.match(rb"\s*\d{1,3}(\s+%b){3}" % NUMBER, atom))


def read_xyz(data: bytes) -> Reading:
    """Read the first frame, having checked that every frame is whole."""
    lines = data.rstrip().splitlines()
    frames: list[range] = []
    at = 0
    while at < len(lines):
        if not lines[at].strip():
            at += 1
            continue
        count = COUNT.fullmatch(lines[at])
        if count is None and frames and not _is_atom(lines[at]):
            at += 1  # a remark below the atoms, such as the frequencies and SMILES of QM9
            continue
        if count is None:
            raise ValueError(
                f"line {at + 1} should hold the number of a frame's atoms; correct it, or the "
                "count above it"
            )
        frames.append(range(at + 2, at + 2 + int(count[1])))
        if frames[-1] and frames[-1].stop > len(lines):
            raise cut_short(len(lines), f"line {at + 1} promises {int(count[1]):,} atoms")
        at = frames[-1].stop
    if not frames:
        raise cut_short(1, "it is empty")
    atoms = frames[0]
    x = _first_coordinate(lines[atoms.start - 1]) if atoms else 1
    cells = []
    for at in atoms:
        row = lines[at].split()[x : x + 3]
        if len(row) < 3:
            raise ValueError(f"line {at + 1} lacks an element or a coordinate; repair it")
        cells += [EXPONENT.sub(b"e", cell) for cell in row]
    check_last_number(cells, data, len(lines))
    points = as_points(cells, lambda atom: atoms[atom] + 1)
    return Reading(points, scale=ANGSTROMS, notes=(FRAMES,) * (len(frames) > 1))


def _is_atom(line: bytes) -> bool:
    return bool(re.match(rb"\s*\w+(\s+[A-Za-z]\w*)?(\s+%b){3}" % NUMBER, line))


def _first_coordinate(comment: bytes) -> int:
    """Extended XYZ lists its columns in the comment, each as name:type:width."""
    earlier = PROPERTIES.search(comment)
    return sum(map(int, earlier[1].split(b":")[2::3])) if earlier else 1
