"""From a column's text to a covariate: numbers, yes or no, dates or categories."""

import itertools
import re
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tate.study.findings import Findings, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.dates import look_like_dates, read_dates
from tate.study.tables.levels import unify
from tate.study.tables.numbers import Floats, read_numbers
from tate.study.tables.table import Table

MAX_CATEGORIES = 50
MOST_CODES = 12  # more whole numbers than these are taken for counts
RUN_TOGETHER = ("%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y")  # dates of no certain order
WITH_UNIT = re.compile(r"[<>≤≥~]? ?[+-]?[\d.,]+ ?([^\d]*\d?)")


class Covariate(NamedTuple):
    values: Any  # an array of numbers, or a pandas Categorical
    reading: str  # how the column was understood, for the report


def read_covariate(table: Table, name: str, findings: Findings, *, categorical: bool) -> Covariate:
    column = table.column(name)
    spellings = dict.fromkeys(column)
    distinct = list(itertools.filterfalse(cells.absent(spellings).__contains__, spellings))
    if not distinct:
        raise table.error(f"the covariate {quoted(name)} has no values; leave it out", name)
    remedy = f", or pass --categorical {quoted(name)} if its values are categories"
    values: Any
    if categorical:
        values, reading = _categories({c: cells.tidy(c) for c in distinct}, column, distinct)
    elif len(distinct) < 50 and len(truths := cells.truths(distinct)) == len(distinct):
        values = cells.looked_up(column, truths, np.nan)
        reading = "yes or no"
    elif all(isinstance(cell, cells.Labelled) for cell in distinct):
        values, reading = _categories({c: str(c) for c in distinct}, column, distinct)
    elif look_like_dates(distinct):
        values, reading = read_dates(table, name, findings, remedy)
    elif any(map(cells.number, distinct)):
        values = read_numbers(table, name, remedy)
        _question_quantities(table, name, values, distinct, findings)
        reading = f"number, from {np.nanmin(values):.6g} to {np.nanmax(values):.6g}"
    else:
        values, reading = _categories(unify(table, name, findings), column, distinct)
        if kind := _not_categories(values):
            raise table.error(f"the covariate {quoted(name)} {kind}{remedy}", name)
    if (missing := np.flatnonzero(pd.isna(values))).size:
        rows = in_rows(table.rows[at] for at in missing)
        reason = f"the covariate {quoted(name)} is missing in {rows}. Those units stay in the study"
        findings.note("missing_covariate", reason, column=table.heading(name))
        reading += f"; {missing.size:,} missing"
    label = table.labels.get(table.heading(name))
    return Covariate(values, f"{label}: {reading}" if label else reading)


def _categories(words: dict[str, str], column: list[str], present: Collection[str]) -> Covariate:
    names = sorted({words[cell] for cell in present})
    places = {name: at for at, name in enumerate(names)}
    codes = {cell: places[words[cell]] for cell in present}
    values = pd.Categorical.from_codes(cells.looked_up(column, codes, -1), names)
    return Covariate(values, f"categories: {listing(values.categories, limit=8)}")


def _not_categories(values: Any) -> str | None:
    """Say what else a column of words looks like, and what to do about it."""
    levels, n_values = list(values.categories), int(values.notna().sum())
    example = quoted(levels[0])
    suffixes = [match[1] for level in levels if (match := WITH_UNIT.fullmatch(cells.fold(level)))]
    if len(levels) > 2 and 2 * max(Counter(suffixes).values(), default=0) > max(len(levels), 4):
        return f"holds numbers with text, such as {example}; write the numbers alone"
    if len(levels) > MAX_CATEGORIES or len(levels) > max(n_values / 2, 5):
        return (
            f"has {len(levels):,} different values in {n_values:,} rows, such as {example}, "
            "like an identifier; leave it out, use it as --cluster"
        )
    return None


def _fit(values: Floats, form: str) -> bool:
    width = len(pd.Timestamp(2000, 1, 1).strftime(form))
    if not ((values % 1 == 0) & (values >= 10 ** (width - 2)) & (values < 10**width)).all():
        return False
    digits = [f"{value:0{width}.0f}" for value in values]
    return bool(pd.to_datetime(digits, format=form, errors="coerce").notna().all())


def _question_quantities(
    table: Table, name: str, values: Floats, texts: Collection[str], findings: Findings
) -> None:
    """Point out a column whose numbers may be names."""
    distinct = np.unique(values[~np.isnan(values)])
    counts_rows = len(distinct) == len(values) > 10 and (np.diff(distinct) == 1).all()
    few = 2 < len(distinct) <= min(MOST_CODES, len(values) / 2)
    labels = sorted(f"{c.code} is {quoted(c)}" for c in texts if isinstance(c, cells.Labelled))
    if labels:
        findings.note(
            "partly_labelled",
            f"only some values of {quoted(name)} have labels ({listing(labels, limit=5)}), so all "
            "were used as numbers",
            "name in --missing any that stand for no value",
        )
    elif len(distinct) > 2 and any(_fit(distinct, form) for form in RUN_TOGETHER):
        findings.note(
            "date_as_number",
            f"the covariate {quoted(name)} looks like dates, but was used as a number",
            "if they are dates, write them as 2024-01-31",
        )
    elif counts_rows or re.search(r"\n0\d+\n", "\n".join(["", *texts, ""])):
        findings.note(
            "identifier_as_number",
            f"the covariate {quoted(name)} looks like an identifier or a code, but was used as a "
            "number",
            "leave it out, or name it in --categorical",
        )
    elif few and (distinct == np.round(distinct)).all():
        findings.note(
            "codes_as_number",
            f"the covariate {quoted(name)} has only the values "
            f"{listing(f'{value:.0f}' for value in distinct)}, and was used as a quantity",
            "if they are codes for categories, name it in --categorical",
        )
