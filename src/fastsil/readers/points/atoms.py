"""The atoms of a macromolecule, from PDB or mmCIF.

Every atom of the first model counts, with water, ligands and any hydrogens. An atom with
alternative locations gives its first alone, since two copies of it would make false bars.
"""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.extras import require
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.points.coordinates import ANGSTROMS, as_points, cut_short

MODELS = Notice(
    "several_models",
    "a structure has several models, and the first was read",
    remedy="to use others, save each in a file of its own, or merge them if they are parts of one "
    "assembly",
)
LOCATIONS = Notice(
    "alternative_locations",
    "some atoms have alternative locations, and each one's first was read",
    remedy="to use another, remove the rest from the file",
)
NO_END = Notice(
    "no_end_record",
    "a PDB file has no END record, so it may be cut short",
    remedy="check it, and add a last line END",
)

# Writers let a serial number of six digits run into the record's name.
ATOM = re.compile(rb"ATOM[ \d]|HETATM")


def read_pdb(data: bytes) -> Reading:
    """Read the fixed columns here: libraries take a damaged coordinate for 0, without a word."""
    lines = data.splitlines()
    numbers, models = [], []
    model, last_end, open_model, has_sequence = 0, 0, False, False
    for number, line in enumerate(lines, 1):
        if ATOM.match(line):
            _check_atom(line, number)
            numbers.append(number)
            models.append(model)
        elif line.startswith((b"MODEL", b"END")):  # trajectories part frames by END, or ENDMDL
            model, open_model = model + 1, line.startswith(b"MODEL")
            last_end = last_end if open_model else number
        elif line.startswith(b"SEQRES"):
            has_sequence = True
        elif b"\0" in line or ATOM.match(line.lstrip()):
            raise ValueError(f"line {number} is no PDB record; copy or export the file again")
    if not numbers:
        raise ValueError(f"it ends at line {len(lines)} with no ATOM or HETATM record")
    ended = last_end > numbers[-1]
    # Lists of atoms often lack END. A whole entry, with its sequence or models, does not.
    if not ended and (open_model or has_sequence):
        raise cut_short(len(lines), "no END record follows the atoms")
    atoms = [lines[number - 1] for number in numbers]
    cells = [atom[start : start + 8] for atom in atoms for start in (30, 38, 46)]
    return _one_conformation(
        as_points(cells, numbers.__getitem__),
        models,
        residues=[atom[21:27] for atom in atoms],
        kinds=[atom[17:20] for atom in atoms],
        names=[atom[12:16].strip() for atom in atoms],
        locations=[atom[16:17].strip() for atom in atoms],
        notes=() if ended else (NO_END,),
    )


def _check_atom(line: bytes, number: int) -> None:
    if len(line) < 54:
        raise cut_short(number, "an atom's coordinates fill columns 31 to 54")
    # Columns that have slipped to the right would still give numbers, less a digit or a sign.
    if line[53:54] == b" " or (line[54:55].isdigit() and line[57:58] != b"."):
        raise ValueError(
            f"line {number} does not have its coordinates in columns 31 to 54; export the file "
            "again, or as mmCIF"
        )


def read_mmcif(data: bytes) -> Reading:
    cif = require("gemmi", "mmcif", "Reading mmCIF").cif
    try:
        document = cif.read_string(data)
    except (ValueError, RuntimeError) as error:
        raise _syntax_error(str(error), data) from error
    blocks = [block for block in document if block.find_values("_atom_site.Cartn_x")]
    if not blocks:
        raise ValueError(
            f"it ends at line {len(data.splitlines())} with no _atom_site.Cartn_x. If it is a "
            "crystal's CIF, with fractional coordinates, convert it to XYZ"
        )
    block = blocks[0]
    _check_ending(block, data)

    def column(*names: str) -> list[str]:
        found = (list(block.find_values(f"_atom_site.{name}")) for name in names)
        return next(filter(None, found), ["?"] * len(block.find_values("_atom_site.Cartn_x")))

    axes = [column(f"Cartn_{axis}") for axis in "xyz"]
    # A number may be quoted, or carry its uncertainty as in 1.234(5).
    cells = [cell.strip("'\"").partition("(")[0] for row in zip(*axes, strict=True) for cell in row]
    places = [column(f"auth_{name}", f"label_{name}") for name in ("asym_id", "seq_id")]
    return _one_conformation(
        as_points(cells, lambda atom: _line_of_atom(block, data, atom)),
        column("pdbx_PDB_model_num"),
        residues=list(zip(*places, column("pdbx_PDB_ins_code"), strict=True)),
        kinds=column("label_comp_id", "auth_comp_id"),
        names=column("label_atom_id", "auth_atom_id"),
        locations=[cell.strip(".?") for cell in column("label_alt_id")],
        notes=(MODELS,) if len(blocks) > 1 else (),
    )


def _syntax_error(message: str, data: bytes) -> ValueError:
    """gemmi gives the line at which a bad loop starts. Find the row of atoms that is at fault."""
    found = re.match(r"\w+:(\d+)[\d:()]* ?(.*)", message, re.DOTALL)
    if found is None:
        return ValueError(message)
    number, reason = int(found[1]), found[2]
    if "number of values" in reason:
        rows = _loop_lines(data, number)
        number = next(
            (at for at, size in rows if size != rows[0][1]), rows[-1][0] if rows else number
        )
    return ValueError(f"line {number} is damaged or cut short ({reason}); copy the file again")


def _loop_lines(data: bytes, start: int) -> list[tuple[int, int]]:
    """List the lines of values in the loop at line `start`: the number of each, and its cells."""
    rows: list[tuple[int, int]] = []
    for number, line in enumerate(data.splitlines()[start:], start + 1):
        cells = re.findall(rb"""'.*?'(?!\S)|".*?"(?!\S)|\S+""", line)
        if not cells or cells[0].startswith(b"#"):
            continue
        if not cells[0].lower().startswith((b"_", b"loop_", b"data_")):
            rows.append((number, len(cells)))
        elif rows:
            break
    return rows


def _line_of_atom(block: Any, data: bytes, atom: int) -> int:
    item = block.find_loop_item("_atom_site.cartn_x")
    if item is None:
        return block.find_pair_item("_atom_site.Cartn_x").line_number
    numbers, sizes = zip(*_loop_lines(data, item.line_number), strict=True)
    return numbers[np.searchsorted(np.cumsum(sizes), atom * item.loop.width(), side="right")]


def _check_ending(block: Any, data: bytes) -> None:
    """The syntax has no mark for the end, but the archive's entries close each table with #."""
    closes_tables = re.search(rb"\n# *\r?\nloop_\s+_atom_site\.", data)
    whole_entry = block.find_values("_entity_poly_seq.num")
    if closes_tables and whole_entry and not data.rstrip().endswith(b"#"):
        *_, last = block
        if last.loop is not None and last.loop.tags[0].startswith("_atom_site."):
            raise cut_short(len(data.splitlines()), "no # closes the table of atoms")


def _one_conformation(
    points: Floats,
    models: Sequence[Hashable],
    residues: Sequence[Hashable],
    kinds: Sequence[Hashable],
    names: Sequence[Hashable],
    locations: Sequence[Hashable],
    notes: tuple[Notice, ...],
) -> Reading:
    in_model = np.array([model == models[0] for model in models])
    kept = in_model.copy()
    first: dict[Hashable, Hashable] = {}
    varied = {residue for residue, at in zip(residues, locations, strict=True) if at}
    for atom in np.flatnonzero(in_model).tolist():
        if (residue := residues[atom]) in varied:
            # The alternatives at one place in a chain may be different amino acids.
            kind, at = kinds[atom], locations[atom]
            is_other = at and first.setdefault(residue, kind) != kind
            kept[atom] = not is_other and first.setdefault((residue, names[atom]), at) == at
    notes += (MODELS,) * (not in_model.all()) + (LOCATIONS,) * bool((kept != in_model).any())
    return Reading(points[kept], scale=ANGSTROMS, notes=tuple(dict.fromkeys(notes)))
