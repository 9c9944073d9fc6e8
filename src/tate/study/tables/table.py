"""A study's table: its columns as text, found by name."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tate.study.findings import Findings, StudyError, listing, quoted
from tate.study.tables.cells import name_key
from tate.study.tables.formats.detect import read_rows
from tate.study.tables.formats.sheet import check_cells
from tate.study.tables.layout import find_header, usual_mark


@dataclass(frozen=True, eq=False)
class Table:
    """Only the columns that are asked for become text, since a table may have hundreds."""

    path: Path
    folder: Path  # where its relative paths start
    header: list[str]
    body: Any  # the cells of an `fs.TextFile`, or a `Sheet`
    labels: Mapping[str, str]  # what Stata, SPSS or SAS says of a column, by its name
    decimal: str | None  # the decimal mark, if the user named it
    usual_mark: str | None  # that of the table's unambiguous numbers, if they agree
    sha256: str
    edits: Mapping[int, Mapping[str, str]] = field(default_factory=dict)  # by place in the header
    # What has been spelled out so far: columns by their place, and templates.
    texts: dict[int | str, list[str]] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.body)

    @cached_property
    def rows(self) -> list[int]:
        """Each unit's row, as an editor or spreadsheet numbers it."""
        return self.body.lines.tolist()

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
        return self.column_at(self.position(name))

    def column_at(self, at: int) -> list[str]:
        if at not in self.texts:
            column, edits = self.body.column(at), self.edits.get(at)
            self.texts[at] = list(map(edits.get, column, column)) if edits else column
        return self.texts[at]

    def edited(self, at: int, edits: Mapping[str, str]) -> "Table":
        """Put other text in place of some of a column's cells."""
        return replace(self, edits={**self.edits, at: {**edits, **self.edits.get(at, {})}})

    def select(self, places: ArrayLike) -> "Table":
        """Keep the rows at these rising places."""
        kept = np.asarray(places, dtype=np.intp)
        return self if len(kept) == len(self) else replace(self, body=self.body.take(kept))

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
) -> Table:
    """Read a table whose header is the first row with the most of the `wanted` names."""
    if folder is not None and not folder.is_dir():
        raise StudyError(f"--folder {folder} is not a folder", argument="folder")
    folder = folder or path.parent
    rows, sha256 = read_rows(path, folder, wanted, findings, encoding, sheet)
    header, body = find_header(path, rows, wanted, findings)
    labels, mark = ({}, usual_mark(body, len(header))) if body.delimiter else (body.labels, None)
    used = {at for name in wanted for at in places_of(name, header, labels)}
    check_cells(path, len(body) * len(used))
    return Table(path, folder, header, body, labels, decimal, mark, sha256)
