"""From a column's text to numbers, categories or arms. Nothing doubtful is guessed."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import Findings, StudyError, count, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.table import Table

MAX_CATEGORIES = 50
MISSING_CODES = (-99, -999, -9999, 999, 9999, 99999)
WITH_UNIT = re.compile(r"[<>≤≥~]? ?[+-]?[\d.,]+ ?([^\d]*\d?)")


class Arms(NamedTuple):
    treated: NDArray[np.bool_]
    names: tuple[str, str]  # of the control level, and the treated one


class Covariate(NamedTuple):
    values: NDArray[Any]
    reading: str  # how the column was understood, for the report


def _cited(table: Table, column: list[str], units: list[int]) -> str:
    return listing((f"{quoted(column[at])} in row {table.rows[at]}" for at in units), limit=30)


def read_filled(table: Table, name: str) -> list[str]:
    column = table.column(name)
    empty = [r for r, c in zip(table.rows, column, strict=True) if cells.fold(c) in cells.MISSING]
    if empty:
        raise StudyError(_no_value(name, empty))
    return column


def _no_value(name: str, rows: list[int]) -> str:
    return f"{quoted(name)} has no value in {in_rows(rows)}; fill it in, or delete the row"


def read_numbers(table: Table, name: str, remedy: str = "") -> NDArray[np.float64]:
    """Read a column of numbers, with NaN for those that are missing."""
    column = table.column(name)
    found: dict[int, cells.Number] = {}
    words = []
    for at, cell in enumerate(column):
        if (number := cells.number(cell)) is not None:
            found[at] = number
        elif cells.fold(cell) not in cells.MISSING_NUMBER:
            words.append(at)
    if words:
        raise StudyError(
            f"{quoted(name)} should hold numbers, but has {_cited(table, column, words)}; "
            f"correct what is not a number{remedy}"
        )
    units = {number.unit: at for at, number in found.items()}
    if len(units) > 1:
        cited = _cited(table, column, sorted(units.values()))
        raise StudyError(f"{quoted(name)} mixes units, as with {cited}; write plain numbers")
    mark = _decimal_mark(table, name, found)
    values = np.full(len(column), np.nan)
    values[list(found)] = [n.point if mark == "." else n.comma for n in found.values()]
    return values


def _decimal_mark(table: Table, name: str, found: dict[int, cells.Number]) -> str:
    column = table.column(name)
    needs = {
        ".": [at for at, number in found.items() if number.comma is None],
        ",": [at for at, number in found.items() if number.point is None],
    }
    if needs["."] and needs[","]:
        fewer, more = sorted(needs.values(), key=len)
        raise StudyError(
            f"{quoted(name)} mixes decimal points and commas: it has "
            f"{_cited(table, column, fewer)}, but {_cited(table, column, more[:1])}; use one mark"
        )
    for mark, units in needs.items():
        if units and table.decimal not in (None, mark):
            cited = _cited(table, column, units[:1])
            raise StudyError(f"{quoted(name)} has {cited}, against --decimal '{table.decimal}'")
        if units:
            return mark
    doubtful = [at for at, number in found.items() if number.point != number.comma]
    if not doubtful:
        return "."
    if settled := table.decimal or table.decimal_mark:
        return settled
    if table.delimiter != ";" and not any("," in column[at] for at in doubtful):
        return "."
    number = found[doubtful[0]]
    raise StudyError(
        f"{quoted(name)} has {_cited(table, column, doubtful[:1])}, which could be "
        f"{number.point:g} or {number.comma:g}; name the decimal mark with --decimal . or "
        "--decimal ,"
    )


def read_bounded(table: Table, name: str, *, probability: bool) -> NDArray[np.float64]:
    """Read weights, or known propensities."""
    values = read_numbers(table, name)
    valid = (values > 0) & (values < 1) if probability else values >= 0
    if not valid.all():
        need = "lie strictly between 0 and 1" if probability else "be 0 or more"
        cited = _cited(table, table.column(name), np.flatnonzero(~valid).tolist())
        raise StudyError(f"every value of {quoted(name)} must {need}, but it has {cited}")
    return values


def _unify(name: str, column: list[str], findings: Findings) -> list[str]:
    """Write each word in its commonest spelling."""
    keys = {cell: cells.fold(cell) for cell, _ in Counter(column).most_common()}
    usual = {key: cell for cell, key in reversed(keys.items())}
    merged = [f"{quoted(c)} as {quoted(usual[k])}" for c, k in keys.items() if usual[k] != c]
    if merged:
        findings.notices.append(
            f"In {quoted(name)}, spellings that differ only in case or spaces count as one: "
            f"{listing(merged, limit=5)}."
        )
    return [str(usual[keys[cell]]) for cell in column]


def read_clusters(table: Table, name: str, findings: Findings) -> NDArray[Any]:
    labels = _unify(name, read_filled(table, name), findings)
    rounded = [at for at, label in enumerate(labels) if re.fullmatch(r"\d[.,]\d+E\+\d+", label)]
    if rounded:
        raise StudyError(
            f"{quoted(name)} has identifiers that a spreadsheet has rounded, such as "
            f"{_cited(table, labels, rounded[:1])}; save that column as text"
        )
    whole = [re.fullmatch(r"(0|[1-9]\d{0,17})([.,]0{1,2})?", label) for label in labels]
    if all(whole):
        return np.array([int(match[1]) for match in whole if match])
    return np.array(labels, dtype=object)


def _level(cell: str, truths: dict[str, bool]) -> bool | float | str:
    if cell in truths:
        return truths[cell]
    number = cells.number(cell)
    return cells.fold(cell) if number is None else number.point or number.comma or 0.0


def read_arms(table: Table, name: str, treated: str | None) -> Arms:
    column = table.column(name)
    truths = cells.truths(set(column))
    spelled = {cell: _level(cell, truths) for cell, _ in Counter(column).most_common()}
    groups: dict[bool | float | str, list[int]] = {}
    empty = []
    for at, cell in enumerate(column):
        if spelled[cell] in cells.MISSING:
            empty.append(table.rows[at])
        else:
            groups.setdefault(spelled[cell], []).append(at)
    names = {level: str(cell) for cell, level in reversed(spelled.items())}
    problems = [_no_value(name, empty)] if empty else []
    if len(groups) != 2:
        described = (
            f"{quoted(names[level])} in "
            + (count(len(at), "row") if len(at) > 5 else in_rows(table.rows[i] for i in at))
            for level, at in groups.items()
        )
        problems.append(
            f"the treatment {quoted(name)} must have two levels, but has {len(groups)}: "
            + listing(described, separator="; ")
        )
    if problems:
        raise StudyError("\n".join(problems))
    levels = " and ".join(quoted(names[level]) for level in groups)
    if treated is None and set(groups) != {False, True}:
        raise StudyError(
            f"the treatment {quoted(name)} has the levels {levels}; say which is the treated "
            "one with --treated LEVEL"
        )
    readings = (
        [True] if treated is None else [_level(treated, t) for t in ({}, cells.truths([treated]))]
    )
    chosen = next((level for level in readings if level in groups), None)
    if chosen is None:
        raise StudyError(f"--treated {treated} is not among the levels of {quoted(name)}, {levels}")
    is_treated = np.zeros(len(column), dtype=bool)
    is_treated[groups.pop(chosen)] = True
    return Arms(is_treated, (names[next(iter(groups))], names[chosen]))


def read_covariate(table: Table, name: str, findings: Findings, *, categorical: bool) -> Covariate:
    column = table.column(name)
    distinct = {cell for cell in set(column) if cells.fold(cell) not in cells.MISSING}
    if not distinct:
        raise StudyError(f"the covariate {quoted(name)} has no values; leave it out")
    remedy = f", or pass --categorical {quoted(name)} if its values are categories"
    truths = cells.truths(distinct)
    values: NDArray[Any]
    if not categorical and len(truths) == len(distinct):
        values = np.array([truths.get(cell, np.nan) for cell in column], dtype=float)
        missing, reading = np.isnan(values), "yes or no"
    elif not categorical and any(cells.number(cell) for cell in distinct):
        values = read_numbers(table, name, ", leave the cell empty" + remedy)
        _question_numbers(table, name, values, findings)
        missing = np.isnan(values)
        reading = f"number, from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
    else:
        values = np.array(_unify(name, column, findings), dtype=object)
        missing = np.array([cell not in distinct for cell in column])
        values[missing] = np.nan
        levels = sorted(set(values[~missing]))
        if not categorical and (kind := _not_categories(levels, int((~missing).sum()))):
            raise StudyError(f"the covariate {quoted(name)} {kind}{remedy}")
        reading = f"categories: {listing(levels, limit=8)}"
    if missing.any():
        rows = in_rows(table.rows[at] for at in np.flatnonzero(missing))
        findings.notices.append(
            f"The covariate {quoted(name)} is missing in {rows}. Those units stay in the study."
        )
        reading += f"; {missing.sum():,} missing"
    return Covariate(values, reading)


def _not_categories(levels: list[str], n_values: int) -> str | None:
    """Say what else a column of words looks like, and what to do about it."""
    words = [cells.fold(level) for level in levels]
    example = quoted(levels[0])
    if 2 * sum(bool(cells.DATE.fullmatch(word)) for word in words) >= len(words):
        return f"holds dates or times, such as {example}; turn them into numbers, such as days"
    suffixes = [match[1] for word in words if (match := WITH_UNIT.fullmatch(word))]
    if len(words) > 2 and 2 * max(Counter(suffixes).values(), default=0) > max(len(words), 4):
        return f"holds numbers with text, such as {example}; write the numbers alone"
    if len(levels) > MAX_CATEGORIES or len(levels) > max(n_values / 2, 5):
        return (
            f"has {len(levels):,} different values in {n_values:,} rows, such as {example}, like "
            "an identifier; leave it out, use it as --cluster"
        )
    return None


def _question_numbers(
    table: Table, name: str, values: NDArray[np.float64], findings: Findings
) -> None:
    """Point out numbers that may not be quantities."""
    distinct = np.unique(values[~np.isnan(values)])
    counts_rows = len(distinct) == len(values) > 10 and (np.diff(distinct) == 1).all()
    if counts_rows or any(re.fullmatch(r"0\d+", cell) for cell in table.column(name)):
        findings.notices.append(
            f"The covariate {quoted(name)} looks like an identifier or a code, but was used as a "
            "number. Leave it out, or name it in --categorical."
        )
    others = distinct[~np.isin(distinct, MISSING_CODES)]
    for code in np.intersect1d(distinct, MISSING_CODES):
        if len(others) and np.abs(others - code).min() > np.ptp(others):
            rows = in_rows(table.rows[at] for at in np.flatnonzero(values == code))
            findings.notices.append(
                f"The covariate {quoted(name)} is {code:g} in {rows}, and that was used as a "
                "number. If it stands for a missing value, leave the cell empty."
            )
