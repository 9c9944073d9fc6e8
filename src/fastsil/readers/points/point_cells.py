"""From the bytes of a table of points to its rows of cells, and from cells to numbers."""

import csv
import io
import re

import numpy as np

from fastsil.core.bars import Floats
from fastsil.readers.points.point_axes import NAME_THEM

NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
# A spreadsheet's errors, such as #DIV/0! and #N/A, start like comments but stand for a point.
COMMENT = re.compile(r"sep=|//|%|```|#(?![A-Z/0]+[!?]|N/A|(NV|#+)[,;\t])")
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

Row = tuple[int, list[str]]  # a line's number, and its cells


def decode(data: bytes) -> str:
    """Decode well enough for numbers: a code page matters only to the header's words."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _workbook_as_text(data)
    text = characters(data, "cp1252")
    if "\0" in text:
        raise ValueError("it is in no format that holds points here; save them as CSV or NPY")
    return text if text.isascii() else text.translate(INVISIBLE | {0x2212: "-", 0xA0: " "})


def characters(data: bytes, fallback: str) -> str:
    """Decode any of Unicode's encodings, or else the fallback."""
    if data.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        text = data.decode("utf-32")
    elif data.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = data.decode("utf-16")
    elif 0 in data[:2]:
        text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode(fallback, errors="replace")
    return text.rstrip("\x1a\0")


def _workbook_as_text(data: bytes) -> str:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    filled = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    if len(filled) > 1:
        names = [sheet.name for sheet in filled]
        raise ValueError(f"it has the sheets {names}; save the one with the points by itself")
    rows = filled[0].to_python(skip_empty_area=False) if filled else []
    cells = ([re.sub(r'[\s;"]+', " ", str(cell)).removesuffix(".0") for cell in r] for r in rows)
    return "\n".join("\t".join(row) for row in cells)


def split(text: str) -> tuple[list[Row], list[Row], bool]:
    """Return the rows, the comments at the top, and whether spaces separate cells."""
    lines: list[tuple[int, str]] = []
    comments = []
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip(" ")
        if COMMENT.match(line):
            if len(lines) < 3:
                comments.append((number, line))
        elif line.strip(',;\t" '):
            lines.append((number, line))
    comments = [(number, re.sub(r"^([#/%]+) *", r"\1", line)) for number, line in comments]
    delimiter = _delimiter([line for _, line in lines or comments])
    if delimiter and '"' in text:
        lines = _join_quoted(lines, delimiter)
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    remarks = [(number, _cells(line, delimiter)) for number, line in comments]
    return rows, remarks, delimiter is None


def _delimiter(lines: list[str]) -> str | None:
    """Take the mark that most lines have, since any one of them may hold a note."""
    sample = lines[len(lines) // 2 :: len(lines) // 20 + 1]
    sample = [re.sub(r'"[^"]*"', "0", line) for line in sample]
    for mark in ";\t|,":
        marked = [line for line in sample if mark in line]
        if 2 * len(marked) > len(sample) or (marked and len(sample) == 2):
            words = marked[0].split()
            decimal_commas = mark == "," and len(words) > 1 and all(map(NUMBER.fullmatch, words))
            return None if decimal_commas and ", " not in marked[0] else mark
    return None


def _join_quoted(lines: list[tuple[int, str]], delimiter: str) -> list[tuple[int, str]]:
    """Join the lines of a quoted note, but never lines that are each as wide as a row."""
    mark = re.escape(delimiter)
    opens = re.compile(rf'(^|{mark}) *"([^"]|"")*$')
    joined: list[tuple[int, str]] = []
    is_open = False
    for number, line in lines:
        if is_open and sum(map(bool, map(NUMBER.fullmatch, line.split(delimiter)))) > 1:
            before, closed, _ = line.partition('"')
            is_open = bool(closed) and delimiter not in before
        if is_open:
            number, start = joined.pop()
            line = f"{start} {line}"
        joined.append((number, line))
        is_open = bool(line.count('"') % 2 and opens.search(line))
    return joined


def _cells(line: str, delimiter: str | None) -> list[str]:
    if '"' in line:
        line = line if delimiter else line.replace("\t", " ")
        cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _ungrouped(cells: list[str]) -> list[str]:
    """Remove a mark of thousands, if a cell such as 1,200.5 shows that it is one."""
    grouped = list(map(GROUPED.fullmatch, cells))
    marks = {match[1] for match in grouped if match and not NUMBER.fullmatch(match[0])}
    return [
        cell.replace(match[1], "") if match and {match[1]} == marks else cell
        for cell, match in zip(cells, grouped, strict=True)
    ]


def numbers(body: list[Row], columns: list[int]) -> Floats:
    cells = [row[column] if column < len(row) else "" for _, row in body for column in columns]

    def place(at: int) -> str:
        return f"line {body[at // len(columns)][0]}, column {columns[at % len(columns)] + 1}"

    if not all(map(NUMBER.fullmatch, cells)) and not all(
        map(NUMBER.fullmatch, cells := _ungrouped(cells))
    ):
        at, cell = next(pair for pair in enumerate(cells) if not NUMBER.fullmatch(pair[1]))
        found = f"has {cell[:40]!r}, not a finite number" if cell else "is empty"
        raise ValueError(
            f"{place(at)} {found}; repair or remove that point or, if the column is no axis, "
            + NAME_THEM
        )
    if with_comma := [at for at, cell in enumerate(cells) if "," in cell]:
        thousands = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cells[at]) for at in with_comma)
        if thousands or any("." in cell for cell in cells):
            raise ValueError(
                f"{place(with_comma[0])} has {cells[with_comma[0]]!r}, whose comma could mark "
                "decimals or thousands; save the numbers with a decimal point alone"
            )
        cells = [cell.replace(",", ".") for cell in cells]
    values = np.array(list(map(float, cells)))
    if not np.isfinite(values).all():
        raise ValueError(f"{place(int(np.isinf(values).argmax()))} is too large for a float")
    return values.reshape(len(body), len(columns))
