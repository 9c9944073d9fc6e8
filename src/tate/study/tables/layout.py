"""From rows of cells to a header, and the rows below it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tate.study.findings import Findings, StudyError, in_rows
from tate.study.tables import cells
from tate.study.tables.cells import matches, name_key
from tate.study.tables.formats.sheet import HEADER_SEARCH, Sheet

SAMPLE_ROWS, SAMPLE_CELLS = 1000, 20_000  # from which to tell how the table was written


def find_header(
    path: Path, rows: Any, wanted: Sequence[str], findings: Findings
) -> tuple[list[str], Any]:
    """Return the header, and the rows below it. Cells that may have slipped sideways are errors."""
    if isinstance(rows, Sheet) and rows.names:
        header, body = list(rows.names), rows
    else:
        header, body = _below_titles(path, rows, wanted, findings)
    if not body:
        raise StudyError(f"{path} has a header but no rows below it")
    if body.delimiter:
        header = [""] * _has_row_names(path, len(header), body, findings) + header
        _check_widths(path, header, body, findings)
    if repeats := _repeats(header, body):
        raise StudyError(
            f"the header of {path.name} stands again in {in_rows(repeats)}; delete it there",
            rows=repeats,
        )
    return header, body


def _below_titles(
    path: Path, rows: Any, wanted: Sequence[str], findings: Findings
) -> tuple[list[str], Any]:
    if not rows:
        raise StudyError(f"{path} is empty")
    top = list(rows.take(slice(HEADER_SEARCH)))
    for record in top:
        if not matches(record[:1], wanted) and matches([record[0].lstrip("# ")], wanted):
            record[0] = record[0].lstrip("# ")  # numpy.savetxt writes its header as a comment
    fits = [matches(record, wanted) for record in top]
    if not any(fits):
        fits = [sum(map(bool, record)) for record in top]
    start = fits.index(max(fits))
    if titles := [rows.lines[at] for at in range(start) if not top[at][0].startswith("sep=")]:
        findings.note(
            "title",
            f"the header of {path.name} is in row {rows.lines[start]}. What stands above it, in "
            f"{in_rows(titles)}, was taken for a title",
        )
    unnamed = rows.widths[start] - len(top[start]) if rows.delimiter else 0
    return top[start] + [""] * unnamed, rows.take(slice(start + 1, None))


def _has_row_names(path: Path, width: int, body: Any, findings: Findings) -> bool:
    """R's write.table starts each row with a name of its own, and gives those no heading.

    Among commas the cell too many may be half of a number or name, so only numbers pass.
    """
    sample = body.take(slice(SAMPLE_ROWS))
    names = sample.column(0)
    named = bool(
        (sample.widths == width + 1).all()
        and np.mean(sample.filled > width) > 0.5
        and len(set(names)) == len(names)
        and (body.delimiter != "," or all(map(str.isdecimal, names)))
    )
    if named and any(name != str(number) for number, name in enumerate(names, 1)):
        findings.note(
            "row_names",
            f"the header of {path.name} is one cell short, so the first cell of each row was "
            "taken for the row's name, as R writes it",
        )
    return named


def _check_widths(path: Path, header: list[str], body: Any, findings: Findings) -> None:
    widths, width = body.widths, len(header)
    most = max(width, np.sort(widths)[len(widths) // 2])
    if long := body.lines[(widths > most) | (body.filled > width)].tolist():
        raise StudyError(
            f"the header of {path.name} has {width} cells, but there are more in {in_rows(long)}; "
            "put quotes around cells that hold the separator, such as numbers with a decimal comma",
            rows=long,
        )
    last = max((at for at, name in enumerate(header) if name), default=0)
    if short := body.lines[widths <= last].tolist():
        fact = f"{path.name} has fewer cells than its header in {in_rows(short)}"
        if body.delimiter == " ":
            message = f"{fact}, and spaces do not show which is empty; write NA there"
            raise StudyError(message, rows=short)
        remedy = "check that none is missing from the middle"
        findings.note("short_rows", f"{fact}. The last ones were taken to be empty", remedy)


def _repeats(header: list[str], body: Any) -> list[int]:
    """Find the rows that repeat the header. Most are ruled out by a number."""
    for at, name in enumerate(header):
        if name and body and not cells.number(name):
            body = body.take(np.flatnonzero(np.isnan(body.numbers(at))))
    for at, name in enumerate(header):
        if name and body:
            column = body.column(at)
            alike = {cell for cell in set(column) if name_key(cell) == name_key(name)}
            body = body.take(np.flatnonzero(cells.among(column, alike)))
    return body.lines.tolist() if any(header) else []


def usual_mark(body: Any, width: int) -> str | None:
    """Return the decimal mark of the numbers that leave no doubt, if they agree."""
    sample = body.take(slice(min(SAMPLE_ROWS, max(SAMPLE_CELLS // width, 10))))
    marks = set()
    for at in range(width):
        distinct = set(sample.column(at))
        numbers = [cells.number(cell) for cell in distinct - cells.absent(distinct)]
        known = [number for number in numbers if number is not None]
        if len(known) == len(numbers):
            marks |= {"." for number in known if number.comma is None}
            marks |= {"," for number in known if number.point is None}
    return marks.pop() if len(marks) == 1 else None
