"""A study's table: its header, wherever that stands, and its columns as text."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from tate.study.findings import Findings, StudyError, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.sheets import HEADER_SEARCH, Row, matches, name_key, read_sheet


@dataclass(frozen=True)
class Table:
    path: Path
    folder: Path  # where its relative paths start
    header: list[str]
    rows: list[int]  # each unit's row, as an editor or spreadsheet numbers it
    records: list[list[str]]
    delimiter: str
    decimal: str | None  # the decimal mark, if the user named it
    sha256: str

    def position(self, name: str) -> int:
        """Find a column by its exact name, or else whatever its case and spaces."""
        places = [at for at, head in enumerate(self.header) if head == name] or [
            at for at, head in enumerate(self.header) if head and name_key(head) == name_key(name)
        ]
        if len(places) == 1:
            return places[0]
        if places:
            raise StudyError(
                f"columns {listing(at + 1 for at in places)} are all called {quoted(name)}; "
                "rename all but one"
            )
        names = [head for head in self.header if head]
        key, by_key = name_key(name), {name_key(head): head for head in names}
        longer = [each for each in by_key if key and each.startswith(key)]  # as with a unit
        near = [by_key[each] for each in longer or difflib.get_close_matches(key, by_key, n=1)]
        raise StudyError(
            f"{self.path.name} has no column {quoted(name)}"
            + (f" (did you mean {quoted(near[0])}?)" if near else "")
            + f"; its columns are {listing(map(quoted, names), limit=30)}"
        )

    def column(self, name: str) -> list[str]:
        at = self.position(name)
        return [record[at] for record in self.records]

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark of the table's unambiguous numbers, for a column that has only 1,234."""
        marks = set()
        for column in zip(*self.records[:1000], strict=True):
            numbers = [
                cells.number(cell) for cell in column if cells.fold(cell) not in cells.MISSING
            ]
            known = [number for number in numbers if number is not None]
            if len(known) == len(numbers):
                marks |= {"." for number in known if number.comma is None}
                marks |= {"," for number in known if number.point is None}
        return marks.pop() if len(marks) == 1 else None


def read_table(
    path: Path,
    wanted: Sequence[str],
    findings: Findings,
    *,
    folder: Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a table whose header is the first row with the most of the `wanted` names."""
    if folder is not None and not folder.is_dir():
        raise StudyError(f"--folder {folder} is not a folder")
    folder = folder or path.parent
    rows, delimiter, sha256 = read_sheet(path, folder, wanted, findings, encoding, sheet)
    if not rows:
        raise StudyError(f"{path} is empty")
    top = [record for _, record in rows[:HEADER_SEARCH]]
    fits = [matches(record, wanted) for record in top]
    if not any(fits):
        fits = [sum(map(bool, record)) for record in top]
    start = fits.index(max(fits))
    (header_row, header), body = rows[start], rows[start + 1 :]
    if not body:
        raise StudyError(f"{path} has a header but no rows below it")
    titles = [row for row, record in rows[:start] if not record[0].startswith("sep=")]
    if titles:
        findings.notices.append(
            f"The header is in row {header_row}. What stands above it, in {in_rows(titles)}, "
            "was taken for a title."
        )
    header, body = _even(header, body, delimiter, findings)
    numbers, records = [row for row, _ in body], [record for _, record in body]
    return Table(path, folder, header, numbers, records, delimiter, decimal, sha256)


def _even(
    header: list[str], body: list[Row], delimiter: str, findings: Findings
) -> tuple[list[str], list[Row]]:
    """Give each row the header's width. Cells that may have slipped sideways are a problem."""
    width = len(header)
    if _has_row_names(width, body):
        header, width = ["", *header], width + 1
    usual = sorted(len(record) for _, record in body)[len(body) // 2]
    long = [r for r, record in body if any(record[width:]) or len(record) > max(width, usual)]
    if long:
        raise StudyError(
            f"the header has {width} cells, but there are more in {in_rows(long)}; put quotes "
            "around cells that hold the separator, such as numbers with a decimal comma"
        )
    named = max(at for at, name in enumerate(header) if name) + 1
    short = [row for row, record in body if len(record) < named]
    if short and delimiter == " ":
        raise StudyError(
            f"there are fewer cells than in the header in {in_rows(short)}, and spaces do not "
            "show which is empty; write NA there"
        )
    if short:
        findings.notices.append(
            f"The table has fewer cells than its header in {in_rows(short)}. The last ones were "
            "taken to be empty; check that none is missing from the middle."
        )
    keys = [name_key(name) for name in header[:named]]
    repeats = [
        row
        for row, record in body
        if name_key(record[0]) == keys[0] and [name_key(cell) for cell in record[:named]] == keys
    ]
    if repeats:
        raise StudyError(f"the header stands again in {in_rows(repeats)}; delete it there")
    return header, [(row, (record + [""] * width)[:width]) for row, record in body]


def _has_row_names(width: int, body: list[Row]) -> bool:
    """R's write.table starts each row with its number, and gives that column no heading."""
    return all(
        len(record) == width + 1 and record[0] == str(number) and record[-1]
        for number, (_, record) in enumerate(body, 1)
    )
