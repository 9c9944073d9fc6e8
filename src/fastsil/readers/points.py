"""Point clouds in NPY files and in delimited text."""

import csv
import os
import re

import numpy as np

from fastsil.core.bars import Floats
from fastsil.readers import npy
from fastsil.readers.errors import naming

MAX_BYTES = 2**30
NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A spreadsheet's errors, such as #DIV/0! and #N/A, start like comments but stand for a point.
COMMENT = re.compile(r"sep=|#(?![A-Z/0]+[!?]|N/A|(NV|#+)[,;\t])")
COUNTER_NAME = re.compile(r"|unnamed: 0|(.*[\W_]|cell|point|object)?(id|index|label)")
FEWEST_COUNTED = 5  # rows, below which a coordinate may well run 1, 2, 3

Row = tuple[int, list[str]]  # a line's number, and its cells


def read_points(path: str | os.PathLike[str]) -> Floats:
    """Read an array of shape (points, coordinates), with one point on each row of the file.

    Text may have a header. If that names x and y, alone or as in ``Centroid X``, then x, y and
    any z are the coordinates; otherwise every column is one, except for a leading identifier.

    Examples
    --------
    >>> import pathlib, tempfile, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "cells.csv").write_text("id;x;y\\n1;0,5;2\\n2;1,5;3")
    ...     fs.read_points(f"{folder}/cells.csv")
    array([[0.5, 2. ],
           [1.5, 3. ]])
    """
    name = os.fspath(path)
    with naming(name):
        if os.path.getsize(name) > MAX_BYTES:
            raise ValueError(f"it is over the limit of {MAX_BYTES:,} bytes; take a subsample")
        with open(name, "rb") as file:
            data = file.read()
        if data.startswith(npy.SIGNATURE):
            return _from_npy(name)
        text = _decode(data)
        points = _from_plain_text(text)
        return _from_text(text) if points is None else points


def _from_npy(path: str) -> Floats:
    points = np.load(path, mmap_mode="r", allow_pickle=False)
    if points.ndim != 2 or points.dtype.kind not in "iuf":
        raise ValueError(
            f"it holds {points.dtype} values of shape {points.shape}, not a row of real numbers "
            "for each point"
        )
    return np.array(points, dtype=np.float64, order="C")


def _decode(data: bytes) -> str:
    """Decode well enough for numbers: a code page matters only to the header's words."""
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        text = data.decode("utf-32")
    elif data.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = data.decode("utf-16")
    elif 0 in data[:2]:
        text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    else:
        text = data.decode("utf-8-sig", errors="replace")
    if "\0" in text:
        raise ValueError("it is neither text nor NPY; save the points as CSV or NPY")
    return text.replace("\N{MINUS SIGN}", "-").rstrip("\x1a")


def _from_plain_text(text: str) -> Floats | None:
    """Read the commonest form, numbers under ``x,y``, several times as fast. None for any other."""
    header, *lines = text.splitlines() or [""]
    if header.lower() not in ("x,y", "x,y,z") or not any(lines):
        return None
    try:
        points = np.loadtxt(lines, delimiter=",", comments=None, ndmin=2)
    except ValueError:
        return None
    plain = points.shape[1] == header.count(",") + 1 and np.isfinite(points).all()
    return points if plain else None


def _from_text(text: str) -> Floats:
    rows = _split(text)
    if not rows:
        raise ValueError("it is empty; a cloud with no points still needs a header, such as x,y")
    # A title, then a header, may stand above the first row that starts the numbers.
    first = next((at for at, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    body = rows[first:]
    above = [[_name(cell) for cell in cells] for _, cells in rows[max(first - 2, 0) : first]]
    header = above[-1] if above else []
    width = max(len(cells) for _, cells in body) if body else len(header)
    if above and len(above[0]) == width and _axis_sets(above[0]) and not _axis_sets(header):
        header = above[0]  # a row of units stands below it
    if len(header) == width - 1 and len(header) > 1:
        header.insert(0, "")  # R's write.table gives row names no heading
    if len(header) == 1 < width:
        header = []
    if header and len(header) < width:
        line = next(line for line, cells in body if len(cells) > len(header))
        raise ValueError(
            f"line {line} has more cells than the header; with decimal commas, separate the "
            "columns by semicolons"
        )
    if not header:
        _refuse_numbered_header(body)
    columns = _coordinate_columns(header, width, body)
    if not body and len(columns) < 2:
        raise ValueError("it has no numbers; write one point on each line, such as 0.5,1.25")
    return _numbers(body, columns)


def _split(text: str) -> list[Row]:
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip(" ")
        if line.startswith("#") and not lines and re.match(r"#\s*x\W+y\b", line, re.IGNORECASE):
            line = line[1:].strip()  # numpy.savetxt writes its header as a comment
        if line.strip(',;\t" ') and not COMMENT.match(line):
            lines.append((number, line))
    sample = lines[len(lines) // 2][1] if lines else ""
    delimiter = next((mark for mark in ";\t|" if mark in sample), None)
    if delimiter is None and "," in sample:
        spaced = sample.split()
        decimal_commas = len(spaced) > 1 and all(NUMBER.fullmatch(c.rstrip()) for c in spaced)
        delimiter = None if decimal_commas and ", " not in sample else ","
    rows = []
    for number, line in lines:
        if delimiter is None:
            cells = [cell.strip('"') for cell in line.split()]
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    return rows


def _has_data(cells: list[str]) -> bool:
    if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # pandas' header for an array
    numeric = sum(bool(NUMBER.fullmatch(c)) or c.lower() in ("nan", "na", "inf") for c in cells)
    return 2 * numeric >= len(cells) > 0 or numeric >= 2


def _refuse_numbered_header(body: list[Row]) -> None:
    line, cells = body[0]
    numbered = len(cells) > 1 and cells == [str(column) for column in range(len(cells))]
    others = [cell for _, row in body[1:] for cell in row]
    if numbered and others and all("." in cell or "," in cell for cell in others):
        raise ValueError(
            f"line {line}, {','.join(cells)}, could be a header or a point; name the columns "
            "x,y or write the point with decimals"
        )


def _name(heading: str) -> str:
    """Drop the case, and a unit as in x (mm)."""
    return re.sub(r"(?<=\S) ?[(\[][^()\[\]]*[)\]]$", "", heading.casefold())


def _axis_sets(names: list[str]) -> list[list[str]]:
    """Find the headings that differ only in x, y and z. Those letters alone outrank others."""
    known = set(names)
    around = [(n[: x.start()], n[x.end() :]) for n in names for x in re.finditer("x", n[:100])]
    pairs = [(a, b) for a, b in dict.fromkeys(around) if {f"{a}x{b}", f"{a}y{b}"} <= known]
    return [
        [a + axis + b for axis in "xyz" if a + axis + b in known]
        for a, b in ([("", "")] if ("", "") in pairs else pairs)
    ]


def _coordinate_columns(names: list[str], width: int, body: list[Row]) -> list[int]:
    sets = _axis_sets(names)
    if len(sets) > 1:
        raise ValueError(
            f"its coordinates could be {sets[0]} or {sets[1]}; name the columns that are x, y, z"
        )
    if sets:
        if any(names.count(axis) > 1 for axis in sets[0]):
            raise ValueError("its header names x, y or z twice")
        return [names.index(axis) for axis in sets[0]]
    width = max(width, len(names))
    if names and COUNTER_NAME.fullmatch(names[0]):
        return list(range(1, width))
    leading = [cells[0] for _, cells in body]
    counts = any(leading == [str(start + at) for at in range(len(body))] for start in (0, 1))
    if names and counts and width > 2 and len(body) >= FEWEST_COUNTED:
        raise ValueError(
            f"its first column, {names[0]!r}, counts the rows; head it id, or name the columns "
            "that are x, y, z"
        )
    return list(range(width))


def _numbers(body: list[Row], columns: list[int]) -> Floats:
    cells = [row[column] if column < len(row) else "" for _, row in body for column in columns]

    def place(at: int) -> str:
        return f"line {body[at // len(columns)][0]}, column {columns[at % len(columns)] + 1}"

    for at, cell in enumerate(cells):
        if not NUMBER.fullmatch(cell):
            found = f"has {cell[:40]!r}, not a finite number" if cell else "is empty"
            raise ValueError(
                f"{place(at)} {found}; if it is no coordinate, name the columns that are x, y, z"
            )
    with_comma = [at for at, cell in enumerate(cells) if "," in cell]
    thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cells[at]) for at in with_comma)
    if with_comma and (thousands or any("." in cell for cell in cells)):
        raise ValueError(
            f"{place(with_comma[0])} has {cells[with_comma[0]]!r}, whose comma could mark "
            "decimals or thousands; save the numbers with a decimal point alone"
        )
    values = np.array([float(cell.replace(",", ".")) for cell in cells])
    if not np.isfinite(values).all():
        raise ValueError(f"{place(int(np.isinf(values).argmax()))} is too large for a float")
    return values.reshape(len(body), len(columns))
