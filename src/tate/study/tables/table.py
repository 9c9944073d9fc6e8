"""A study's table: its columns as text, found by name."""

import difflib
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tate.study.findings import Findings, StudyError, listing, quoted
from tate.study.tables.cells import name_key
from tate.study.tables.formats.detect import read_sheet
from tate.study.tables.layout import find_header, gather_columns, usual_mark

SAMPLE_ROWS, SAMPLE_CELLS = 1000, 20_000  # from which to tell how the table was written


@dataclass(frozen=True)
class Table:
    path: Path
    folder: Path  # where its relative paths start
    header: list[str]
    rows: list[int]  # each unit's row, as an editor or spreadsheet numbers it
    columns: dict[int, list[str]]  # by place in the header
    labels: Mapping[str, str]  # what Stata, SPSS or SAS says of a column, by its name
    delimiter: str
    decimal: str | None  # the decimal mark, if the user named it
    usual_mark: str | None  # that of the table's unambiguous numbers, if they agree
    sha256: str

    def has(self, name: str) -> bool:
        return bool(places_of(name, self.header, self.labels))

    def position(self, name: str) -> int:
        places = places_of(name, self.header, self.labels)
        if len(places) == 1:
            return places[0]
        if places:
            raise StudyError(
                f"columns {listing(at + 1 for at in places)} are all called {quoted(name)}; "
                "rename all but one",
                column=name,
            )
        names = [head for head in self.header if head]
        key, by_key = name_key(name), {name_key(head): head for head in names}
        longer = [each for each in by_key if key and each.startswith(key)]  # as with a unit
        near = [by_key[each] for each in longer or difflib.get_close_matches(key, by_key, n=1)]
        raise StudyError(
            f"{self.path.name} has no column {quoted(name)}"
            + (f" (did you mean {quoted(near[0])}?)" if near else "")
            + f"; its columns are {listing(map(quoted, names), limit=30)}",
            column=name,
        )

    def heading(self, name: str) -> str:
        return self.header[self.position(name)]

    def column(self, name: str) -> list[str]:
        return self.columns[self.position(name)]

    def select(self, places: Sequence[int]) -> "Table":
        """Keep the rows at these rising places."""
        if len(places) == len(self.rows):
            return self
        columns = {at: [column[i] for i in places] for at, column in self.columns.items()}
        return replace(self, rows=[self.rows[i] for i in places], columns=columns)

    def cite(self, name: str, places: Iterable[int]) -> str:
        column = self.column(name)
        return listing((f"{quoted(column[at])} in row {self.rows[at]}" for at in places), limit=30)

    def error(self, message: str, name: str, places: Iterable[int] = ()) -> StudyError:
        return StudyError(message, column=self.heading(name), rows=(self.rows[i] for i in places))


def places_of(name: str, header: Sequence[str], labels: Mapping[str, str]) -> list[int]:
    """Find a column by its exact name, or else whatever its case and spaces, or by its label."""
    key = name_key(name)
    return (
        [at for at, head in enumerate(header) if head == name]
        or [at for at, head in enumerate(header) if head and name_key(head) == key]
        or [at for at, head in enumerate(header) if key and name_key(labels.get(head, "")) == key]
    )


def read_table(
    path: Path,
    wanted: Sequence[str],
    findings: Findings,
    *,
    folder: Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    keep: Callable[[list[str]], Iterable[str]] | None = None,
) -> Table:
    """Read a table whose header is the first row with the most of the `wanted` names.

    `keep` names the only columns to hold in memory, given the header.
    """
    if folder is not None and not folder.is_dir():
        raise StudyError(f"--folder {folder} is not a folder", argument="folder")
    folder = folder or path.parent
    (found, delimiter, labels), sha256 = read_sheet(path, folder, wanted, findings, encoding, sheet)
    rest = iter(found)
    top = list(itertools.islice(rest, SAMPLE_ROWS))
    header, sample = find_header(path, top, wanted, delimiter, findings)
    kept: Iterable[int] = range(len(header))
    if keep is not None:
        kept = {at for name in keep(header) for at in places_of(name, header, labels)}
    body = itertools.chain(sample, rest)
    rows, columns = gather_columns(path, header, body, sorted(kept), delimiter, findings)
    mark = usual_mark(sample[: max(SAMPLE_CELLS // len(header), 10)]) if delimiter else None
    return Table(path, folder, header, rows, columns, labels, delimiter, decimal, mark, sha256)
