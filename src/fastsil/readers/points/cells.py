"""From the bytes of a table of points to its cells and comments, and from cells to numbers."""

import io
import re

import numpy as np

from fastsil.core.bars import Floats
from fastsil.readers.points.axes import NAME_THEM
from fastsil.readers.text.cells import NUMBER, Cells, split
from fastsil.readers.text.encodings import as_utf8
from fastsil.readers.text.packing import OLE, ZIP

# A spreadsheet's errors, such as #DIV/0! and #N/A, start like comments but stand for a point.
COMMENT = re.compile(rb"\n *((?:sep=|//|%|```|#(?![A-Z/0]+[!?]|N/A|(?:NV|#+)[,;\t])).*)")
ENDLESS = frozenset(["inf", "+inf", "infinity", "∞"])
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,. '’\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")


def as_text(data: bytes) -> bytes:
    text = as_utf8(_workbook_as_text(data) if data.startswith((ZIP, OLE)) else data)
    if b"\0" in text.rstrip(b"\0"):
        raise ValueError("it is in no format that holds points here; save them as CSV or NPY")
    if text.isascii():
        return text
    return text.replace("\N{MINUS SIGN}".encode(), b"-").replace("\xa0".encode(), b" ")


def _workbook_as_text(data: bytes) -> bytes:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = (book.get_sheet_by_name(name, load_merged_cells=False) for name in book.sheet_names)
    filled = [sheet for sheet in sheets if sheet.height]
    if len(filled) > 1:
        names = [sheet.name for sheet in filled]
        raise ValueError(f"it has the sheets {names}; save the one with the points by itself")
    rows = filled[0].to_python(skip_empty_area=False) if filled else []
    cells = ([re.sub(r'[\s;"]+', " ", str(cell)).removesuffix(".0") for cell in r] for r in rows)
    return "\n".join("\t".join(row) for row in cells).encode()


def part_comments(text: bytes) -> tuple[bytes, bytes]:
    """Return the text with its comments blanked, and the comments alone, each on its own line."""
    if not any(mark in text for mark in (b"#", b"%", b"/", b"=", b"`")):
        return text, b""
    parts = COMMENT.split(b"\n" + text)
    others, comments = parts[::2], (re.sub(rb"^([#/%]+) *", rb"\1", c) for c in parts[1::2])
    spaced = (b"\n" * (a.count(b"\n") + 1) + b for a, b in zip(others, comments, strict=False))
    return b"\n".join(others)[1:], b"".join(spaced)[1:]


def split_rows(text: bytes, delimiter: str) -> Cells:
    """Let a quoted note run over lines, but never over lines that are each as wide as a row."""
    rows = split(text, delimiter, wraps=delimiter != " ")
    return split(text, delimiter, wraps=False) if b'"' in text and any(rows.run_over()) else rows


def numbers(body: Cells, columns: list[int], *, endless: bool = False) -> Floats:
    """With `endless`, a cell may be inf, as the distance of two points that are never joined."""
    for mark in ".,":
        values = np.empty((len(body), len(columns)))
        for axis, at in enumerate(columns):
            values[:, axis] = body.numbers(at, mark)
        if not np.isnan(values).any() and (mark == "." or _has_decimal_comma(body, columns)):
            return values
    cells = [cell for row in zip(*map(body.column, columns), strict=True) for cell in row]
    far = np.array([endless and cell.lower() in ENDLESS for cell in cells], dtype=bool)
    values = _spelled_numbers(body, columns, np.where(far, "0", np.array(cells, object)).tolist())
    return np.where(far, np.inf, values).reshape(len(body), len(columns))


def _has_decimal_comma(body: Cells, columns: list[int]) -> bool:
    cells = (cell for at in columns for cell in body.take(slice(100)).column(at))
    return any("," in cell and not GROUPED.fullmatch(cell) for cell in cells)


def _ungrouped(cells: list[str]) -> list[str]:
    """Remove a mark of thousands, if a cell such as 1,200.5 shows that it is one."""
    grouped = list(map(GROUPED.fullmatch, cells))
    marks = {match[1] for match in grouped if match and not NUMBER.fullmatch(match[0])}
    return [
        cell.replace(match[1], "") if match and {match[1]} == marks else cell
        for cell, match in zip(cells, grouped, strict=True)
    ]


def _spelled_numbers(body: Cells, columns: list[int], cells: list[str]) -> Floats:
    def place(at: int) -> str:
        return f"line {body.lines[at // len(columns)]}, column {columns[at % len(columns)] + 1}"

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
    return values
