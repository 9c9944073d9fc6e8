"""Which rows count, and which cells hold no value: --where and --missing."""

import operator
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import Findings, StudyError, count, listing, quoted
from tate.study.tables import cells
from tate.study.tables.levels import Key, Spellings, natural
from tate.study.tables.numbers import read_numbers
from tate.study.tables.table import Table

ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|count):?", re.IGNORECASE)
RELATION = re.compile(r"[!<>=]=|[=<>]")


class LeftOut(NamedTuple):
    row: int
    reason: str
    arm: str | None


class Condition(NamedTuple):
    column: str
    relation: str
    values: str

    def __str__(self) -> str:
        return f"--where {self.column}{self.relation}{self.values}"


def tally(left_out: Iterable[LeftOut]) -> dict[str, dict[str | None, list[int]]]:
    """Return the rows, by reason and then by arm."""
    rows: dict[str, dict[str | None, list[int]]] = {}
    for row, reason, arm in left_out:
        rows.setdefault(reason, {}).setdefault(arm, []).append(row)
    return rows


def summary_rows(table: Table) -> list[int]:
    """Find the rows at the foot that start with a word such as Total, which no other row does."""
    places = []
    for at in reversed(range(len(table))):
        place, word = next(((i, cell) for i, cell in enumerate(table.body[at]) if cell), (0, ""))
        if not SUMMARY.fullmatch(word) or table.column_at(place).count(word) > 1:
            break
        places.append(at)
    return places


def parse_condition(text: str, header: Sequence[str] = ()) -> Condition:
    """Split at the first relation, or at a later one if a heading such as ``age>65`` needs it."""
    splits = [
        Condition(text[: m.start()].strip(), m[0].replace("==", "="), text[m.end() :].strip())
        for m in RELATION.finditer(text, 1)
    ]
    if not splits:
        raise StudyError(
            f"--where {quoted(text)} should read COLUMN=A,B or COLUMN!=A,B, or compare with a "
            "number as in 'age>=18', in quotes",
            argument="where",
        )
    return next((each for each in reversed(splits) if each.column in header), splits[0])


def satisfying(
    table: Table, condition: Condition, findings: Findings, *, lenient: bool = False
) -> NDArray[np.bool_]:
    """Mark the rows that meet a condition. Unless `lenient`, its values must occur."""
    name, relation, values = condition
    if relation in ORDERINGS:
        bound = cells.number(values)
        if bound is None:
            raise StudyError(f"{condition} must compare with one number", argument="where")
        return np.asarray(ORDERINGS[relation](read_numbers(table, name), bound.value))
    column = table.column(name)
    spellings = Spellings(column)
    keys: set[Key] = set()
    for word in cells.split_list([values], spellings.keys):
        keys |= (found := spellings.find(word))
        if not found and not lenient:
            levels = listing(map(quoted, sorted(spellings.names.values(), key=natural)))
            fact = f"{quoted(name)} is never {quoted(word)}; its values are {levels}"
            if relation == "=":
                raise StudyError(f"{condition}: {fact}", column=name, argument="where")
            findings.note("unmatched_value", f"in {condition}, {fact}")
    named = {c for c, key in spellings.keys.items() if key in keys} if values else spellings.absent
    folded = set(map(cells.fold, named))
    if near := [
        cell for cell in spellings.keys if cell not in named and cells.fold(cell) in folded
    ]:
        findings.note(
            "unmatched_case",
            f"{condition} does not match {listing(map(quoted, near))}, in another case",
            "add that to the list if it means the same",
        )
    return cells.among(column, named) == (relation == "=")


def blank_codes(
    table: Table,
    given: Sequence[str],
    measured: Collection[str],
    identifying: Collection[str],
    findings: Findings,
) -> Table:
    """Empty the cells that --missing names: in the column that it names, or else in all these.

    A unit or cluster may well have the number 99, so such a code leaves identifiers alone.
    """
    identifiers = {table.position(name) for name in identifying if table.has(name)}
    used = identifiers | {table.position(name) for name in measured if table.has(name)}
    codes: dict[int, list[str]] = {}
    for text in given:
        name, _, listed = text.rpartition("=")
        for at in [table.position(name)] if name else used:
            words = cells.split_list([listed])
            spared = at in identifiers and not name
            codes.setdefault(at, []).extend(w for w in words if not (spared and w.isdecimal()))
    blanked, counts = table, []
    for at in sorted(codes):
        if codes[at] and (coded := _coded(table, at, codes[at])):
            n_coded = int(cells.among(table.column_at(at), coded).sum())
            counts.append(f"{count(n_coded, 'cell')} of {quoted(table.header[at])}")
            blanked = blanked.edited(at, dict.fromkeys(coded, ""))
    if counts:
        findings.note("missing_codes", f"by --missing, there is no value in {listing(counts, 30)}")
    return blanked


def _coded(table: Table, at: int, codes: list[str]) -> set[str]:
    """Find the codes in any case, and numbers by value: -999 is also -999.0."""
    words = {code.casefold() for code in codes}
    values = [number.value for number in map(cells.number, codes) if number]
    plain = table.body.numbers(at, table.usual_mark or ".")
    near = table.select(np.flatnonzero(np.isnan(plain) | np.isin(plain, values))).column_at(at)
    return {
        cell
        for cell in set(near)
        if cell.casefold() in words or ((number := cells.number(cell)) and number.value in values)
    }
