"""Columns that put units into groups: arms, subgroups, strata and clusters."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import Findings, count, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.table import Table

ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")
WHOLE = re.compile(r"(0|[1-9]\d{0,17})([.,]0{1,2})?")

Key = bool | float | str  # what the spellings of one level share


class Levels(NamedTuple):
    column: str
    names: tuple[str, ...]
    index: NDArray[np.intp]  # type: ignore[assignment]  # into the names; -1 for a missing value

    @property
    def labels(self) -> NDArray[Any]:
        return np.array([*self.names, None], dtype=object)[self.index]


class Spellings:
    """Which of a column's cells mean the same: 1 and 1.0, or Yes and yes, but not Cre and cre."""

    def __init__(self, column: Iterable[str], *, identifiers: bool = False) -> None:
        distinct = [cell for cell, _ in Counter(column).most_common()]
        self.absent = cells.absent(distinct)
        truths = cells.truths(distinct)
        self.keys = {c: _identifier(c) if identifiers else _key(c, truths) for c in distinct}
        self.names = {key: str(cell) for cell, key in reversed(self.keys.items())}

    def find(self, word: str) -> set[Key]:
        """Find the levels that a user means: by name, by value, by stored code or in any case."""
        word = cells.trim(word)
        if word in self.keys:
            return {self.keys[word]}
        key = _key(word, {})
        coded = (
            k for c, k in self.keys.items() if isinstance(c, cells.Labelled) and c.code == word
        )
        truth = cells.truths([word]).get(word)
        return (
            set(coded)
            or {each for each in (key, truth) if each in self.names}
            or {k for cell, k in self.keys.items() if cells.fold(cell) == cells.fold(word)}
        )

    def look_alike(self) -> list[str]:
        """Return the names of the first levels that differ only in case."""
        alike: dict[str, list[str]] = {}
        for name in reversed(self.names.values()):
            if name not in self.absent:
                alike.setdefault(cells.fold(name), []).append(name)
        return next((names for names in alike.values() if len(names) > 1), [])


def _key(cell: str, truths: dict[str, bool]) -> Key:
    if cell in truths:
        return truths[cell]
    number = cells.number(str(cell) if isinstance(cell, cells.Labelled) else cell)
    if number is None or len(cell) > 15:  # a float would round a long identifier
        return cells.tidy(cell)
    return number.value


def _identifier(cell: str) -> Key:
    """The pairs 1.1 and 1.10 are two, as are the wells 1E2 and 10E1."""
    return whole[1] if (whole := WHOLE.fullmatch(cell)) else cells.tidy(cell)


def natural(name: str) -> tuple[float, list[Any]]:
    """Sort numbers by value, and day 2 before day 10."""
    number = cells.number(name)
    parts = re.split(r"(\d{1,18})", name.casefold())
    words = [int(part) if at % 2 else part for at, part in enumerate(parts)]
    return (np.inf if number is None else number.value), words


def describe(table: Table, levels: Levels) -> str:
    def where(level: int) -> str:
        at = np.flatnonzero(levels.index == level)
        return count(len(at), "row") if len(at) > 5 else in_rows(table.rows[i] for i in at)

    shown = [f"{quoted(name)} in {where(level)}" for level, name in enumerate(levels.names[:12])]
    return listing([*shown, *levels.names[12:]], separator="; ")


def read_levels(table: Table, name: str, spellings: Spellings | None = None) -> Levels:
    column = table.column(name)
    spelled = spellings or Spellings(column)
    present = {c: spelled.names[key] for c, key in spelled.keys.items() if c not in spelled.absent}
    names = sorted(set(present.values()), key=lambda level: (natural(level), level))
    places = {level: at for at, level in enumerate(names)}
    index = cells.looked_up(column, {cell: places[level] for cell, level in present.items()}, -1)
    return Levels(table.heading(name), tuple(names), index)


def read_groups(
    table: Table, name: str, findings: Findings, *, identifiers: bool = False
) -> Levels:
    """Read subgroups or strata."""
    spellings = Spellings(table.column(name), identifiers=identifiers)
    if alike := spellings.look_alike():
        findings.note(
            "kept_apart",
            f"in {quoted(name)}, {listing(map(quoted, alike), separator=' and ')} differ only in "
            "case, and were kept apart",
            "if they are one group, spell them alike",
        )
    return read_levels(table, name, spellings)


def require_values(table: Table, name: str, absent: Collection[str] | None = None) -> None:
    column = table.column(name)
    absent = cells.absent(column) if absent is None else absent
    if places := np.flatnonzero(cells.among(column, absent)).tolist():
        raise table.error(
            f"{quoted(name)} has no value in {in_rows(table.rows[at] for at in places)}; fill it "
            f"in, or leave out such rows with --where {quoted(name + '!=')}",
            name,
            places,
        )


def unify(table: Table, name: str, findings: Findings, *, private: bool = False) -> dict[str, str]:
    """Give each word its commonest spelling, whatever its case.

    Words that are `private`, such as patients' names, stay out of the notice.
    """
    column = table.column(name)
    keys = {cell: cells.fold(cell) for cell, _ in Counter(column).most_common()}
    usual = {key: cell for cell, key in reversed(keys.items())}
    spelled = {cell: str(usual[key]) for cell, key in keys.items()}
    if merged := [f"{quoted(c)} as {quoted(word)}" for c, word in spelled.items() if word != c]:
        rows = (row for row, cell in zip(table.rows, column, strict=True) if spelled[cell] != cell)
        shown = f"{listing(merged, limit=5)}. --categorical keeps them apart"
        findings.note(
            "merged_spellings",
            f"in {quoted(name)}, spellings that differ only in case or spaces count as one: "
            f"{f'see {in_rows(rows)}' if private else shown}",
        )
    return spelled


def read_clusters(table: Table, name: str, findings: Findings) -> NDArray[Any]:
    require_values(table, name)
    spelled = unify(table, name, findings, private=True)
    labels, distinct = list(map(spelled.__getitem__, table.column(name))), set(spelled.values())
    if rounded := {label for label in distinct if ROUNDED.fullmatch(label)}:
        places = [at for at, label in enumerate(labels) if label in rounded]
        raise table.error(
            f"{quoted(name)} has identifiers that a spreadsheet has rounded, such as "
            f"{table.cite(name, places[:1])}; save that column as text",
            name,
            places,
        )
    whole = {match[0]: int(match[1]) for match in map(WHOLE.fullmatch, distinct) if match}
    if len(whole) == len(distinct):
        return np.array([whole[label] for label in labels])
    return np.array(labels, dtype=object)
