"""The cells that release 0.1.0 took from a table of points, to tell if its stores still answer.

These rules are frozen: they must not follow the reader's. That release's refusals are left out,
since it stored nothing for a file that it refused.
"""

import csv
import re

from fastsil.readers.points.point_cells import characters

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
COMMENT = re.compile(r"sep=|#(?![A-Z/0]+[!?]|N/A|(NV|#+)[,;\t])")
COUNTER = re.compile(r"|unnamed: 0|(.*[\W_]|cell|point|object)?(id|index|label)")
UNIT = re.compile(r"(?<=\S) ?[(\[][^()\[\]]*[)\]]$")


def decode(data: bytes) -> str:
    return characters(data, "utf-8").removeprefix("\ufeff").replace("\N{MINUS SIGN}", "-")


def coordinates(text: str) -> list[list[str]]:
    rows = _rows(text)
    first = next((at for at, cells in enumerate(rows) if _has_data(cells)), len(rows))
    above = [[UNIT.sub("", cell.casefold()) for cell in row] for row in rows[:first][-2:]]
    header = above[-1] if above else []
    width = max(map(len, rows[first:]), default=len(header))
    if above and len(above[0]) == width and _axes(above[0]) and not _axes(header):
        header = above[0]
    if len(header) == width - 1 > 1:
        header = ["", *header]
    elif len(header) == 1 < width:
        header = []
    counted = bool(header and COUNTER.fullmatch(header[0]))
    columns = _axes(header) or range(counted, max(width, len(header)))
    return [[cells[at] for at in columns if at < len(cells)] for cells in rows[first:]]


def _rows(text: str) -> list[list[str]]:
    lines: list[str] = []
    for line in text.splitlines():
        line = line.strip(" ")
        if not lines and re.match(r"#\s*x\W+y\b", line, re.IGNORECASE):
            line = line[1:].strip()
        if line.strip(',;\t" ') and not COMMENT.match(line):
            lines.append(line)
    middle = lines[len(lines) // 2] if lines else ""
    delimiter = next((mark for mark in ";\t|," if mark in middle), None)
    words = middle.split()
    if delimiter == "," and len(words) > 1 and ", " not in middle:
        delimiter = None if all(map(NUMBER.fullmatch, words)) else ","
    rows = []
    for line in lines:
        if delimiter is None:
            cells = [cell.strip('"') for cell in line.split()]
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.split(delimiter)
        rows.append(list(map(str.strip, cells)))
        while rows[-1] and not rows[-1][-1]:
            rows[-1].pop()
    return rows


def _has_data(cells: list[str]) -> bool:
    numeric = sum(bool(NUMBER.fullmatch(c)) or c.lower() in ("nan", "na", "inf") for c in cells)
    is_header = len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]
    return not is_header and (2 * numeric >= len(cells) > 0 or numeric >= 2)


def _axes(names: list[str]) -> list[int]:
    around = [(n[: x.start()], n[x.end() :]) for n in names for x in re.finditer("x", n[:100])]
    for a, b in [("", ""), *around]:
        if f"{a}x{b}" in names and f"{a}y{b}" in names:
            return [names.index(a + axis + b) for axis in "xyz" if a + axis + b in names]
    return []
