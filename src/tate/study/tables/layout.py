"""From rows of text to a header and its columns."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from tate.study.findings import Findings, StudyError, in_rows
from tate.study.tables import cells
from tate.study.tables.cells import matches, name_key
from tate.study.tables.formats.sheet import HEADER_SEARCH, Row, check_cells


def find_header(
    path: Path, rows: list[Row], wanted: Sequence[str], delimiter: str, findings: Findings
) -> tuple[list[str], list[Row]]:
    """Return the header, and the rows below it."""
    if not rows:
        raise StudyError(f"{path} is empty")
    top = [[cells.trim(cell) for cell in record] for _, record in rows[:HEADER_SEARCH]]
    for record in top:
        if not matches(record[:1], wanted) and matches([record[0].lstrip("# ")], wanted):
            record[0] = record[0].lstrip("# ")  # numpy.savetxt writes its header as a comment
    fits = [matches(record, wanted) for record in top]
    if not any(fits):
        fits = [sum(map(bool, record)) for record in top]
    start = 0 if rows[0][0] == 0 else fits.index(max(fits))  # row 0 holds stored names
    header, body = top[start], rows[start + 1 :]
    if not body:
        raise StudyError(f"{path} has a header but no rows below it")
    titles = [row for row, record in rows[:start] if not record[0].startswith("sep=")]
    if titles:
        findings.notices.append(
            f"The header of {path.name} is in row {rows[start][0]}. What stands above it, in "
            f"{in_rows(titles)}, was taken for a title."
        )
    if _has_row_names(len(header), [record for _, record in body], delimiter):
        if any(record[0] != str(number) for number, (_, record) in enumerate(body, 1)):
            findings.notices.append(
                f"The header of {path.name} is one cell short, so the first cell of each row was "
                "taken for the row's name, as R writes it."
            )
        header = ["", *header]
    return header, body


def _has_row_names(width: int, records: list[Sequence[str]], delimiter: str) -> bool:
    """R's write.table starts each row with a name of its own, and gives those no heading.

    Among commas the cell too many may be half of a number or name, so only numbers pass.
    """
    names = {record[0] for record in records}
    return (
        all(len(record) == width + 1 for record in records)
        and 2 * sum(bool(record[-1]) for record in records) > len(records)
        and len(names) == len(records)
        and (delimiter != "," or all(name.isdecimal() for name in names))
    )


def gather_columns(
    path: Path,
    header: list[str],
    body: Iterable[Row],
    kept: list[int],
    delimiter: str,
    findings: Findings,
) -> tuple[list[int], dict[int, list[str]]]:
    """Gather the kept columns. Cells that may have slipped sideways are a problem."""
    width = len(header)
    named = [at for at, name in enumerate(header) if name]
    keys = [name_key(name) for name in header[: named[-1] + 1]]
    first, first_name = named[0], header[named[0]].casefold()
    rows, lengths, overfull, repeats = [], [], set(), []
    flat: list[str] = []  # one list, since the garbage collector would keep visiting many
    for row, record in body:
        rows.append(row)
        lengths.append(len(record))
        if len(record) < width:
            record = [*record, *[""] * (width - len(record))]
        elif len(record) > width and any(map(cells.trim, record[width:])):
            overfull.add(row)
        if first_name in record[first].casefold() and keys == [
            name_key(cells.trim(cell)) for cell in record[: len(keys)]
        ]:
            repeats.append(row)
        flat += record[:width] if len(kept) == width else [record[at] for at in kept]
        if not len(rows) % 1024:
            check_cells(path, len(flat))
    check_cells(path, len(flat))
    most = max(width, sorted(lengths)[len(lengths) // 2])
    if delimiter == " ":  # where spaces at the end of a line separate nothing
        most = max(lengths)
    if long := [r for r, n in zip(rows, lengths, strict=True) if n > most or r in overfull]:
        raise StudyError(
            f"the header of {path.name} has {width} cells, but there are more in {in_rows(long)}; "
            "put quotes around cells that hold the separator, such as numbers with a decimal comma",
            rows=long,
        )
    if repeats:
        raise StudyError(
            f"the header of {path.name} stands again in {in_rows(repeats)}; delete it there",
            rows=repeats,
        )
    if short := [row for row, n in zip(rows, lengths, strict=True) if n < len(keys)]:
        _tell_of_short_rows(path, short, delimiter, findings)
    columns = {at: flat[i :: len(kept)] for i, at in enumerate(kept)}
    if delimiter:
        columns = {at: _trimmed(column) for at, column in columns.items()}
    return rows, columns


def _tell_of_short_rows(path: Path, rows: list[int], delimiter: str, findings: Findings) -> None:
    fact = f"{path.name} has fewer cells than its header in {in_rows(rows)}"
    if delimiter == " ":
        raise StudyError(
            f"{fact}, and spaces do not show which is empty; write NA there", rows=rows
        )
    findings.notices.append(
        f"{fact}. The last ones were taken to be empty; check that none is missing from the middle."
    )


def _trimmed(column: list[str]) -> list[str]:
    text = "".join(column)
    spaces_only = '="' not in text and (text.isascii() or not cells.INVISIBLE.search(text))
    return list(map(str.strip if spaces_only else cells.trim, column))


def usual_mark(sample: list[Row]) -> str | None:
    """Return the decimal mark of the numbers that leave no doubt, if they agree."""
    marks = set()
    for column in itertools.zip_longest(*(record for _, record in sample), fillvalue=""):
        distinct = set(map(cells.trim, column))
        numbers = [cells.number(cell) for cell in distinct - cells.absent(distinct)]
        known = [number for number in numbers if number is not None]
        if len(known) == len(numbers):
            marks |= {"." for number in known if number.comma is None}
            marks |= {"," for number in known if number.point is None}
    return marks.pop() if len(marks) == 1 else None
