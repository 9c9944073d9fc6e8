"""Subjects who were seen several times, and the order of their visits."""

import re
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tate.study.findings import Findings, listing, quoted
from tate.study.tables import cells
from tate.study.tables.dates import look_like_dates, read_dates
from tate.study.tables.levels import read_groups, require_values
from tate.study.tables.numbers import read_numbers
from tate.study.tables.table import Table

NUMBER = re.compile(r"(?<!\w)-?\d+(?:[.,]\d+)?|\d+(?:[.,]\d+)?")


def read_visits(table: Table, name: str, subjects: NDArray[Any] | None, findings: Findings) -> Any:
    """Return numbers, or else names as ordered categories."""
    require_values(table, name)
    distinct = set(table.column(name))
    if all(cells.number(cell) and not isinstance(cell, cells.Labelled) for cell in distinct):
        numbers = read_numbers(table, name)
        return numbers if (numbers % 1).any() else numbers.astype(int)
    levels = read_groups(table, name, findings)
    times = _times(table, name, findings)
    if times is None:
        order = _as_listed(table, name, levels.labels, subjects)
        if times := _counted([label for label in order if NUMBER.search(label)]):
            rising = iter(sorted(times, key=times.__getitem__))  # as week 4 and 12 after baseline
            order = [next(rising) if label in times else label for label in order]
        findings.note(
            "visit_order",
            f"the visits were taken in this order, by each subject's rows: {listing(order)}",
            "if that is not their order in time, number them",
            column=levels.column,
        )
    else:
        order = list(dict.fromkeys(levels.labels[np.argsort(times, kind="stable")]))
    return pd.Categorical(levels.labels, order, ordered=True)


def _times(table: Table, name: str, findings: Findings) -> Any:
    """Find times in stored codes, in dates, or in numbered names."""
    column = table.column(name)
    distinct = set(column)
    if all(isinstance(cell, cells.Labelled) and cells.number(cell.code) for cell in distinct):
        return [float(cell.code) for cell in column]  # type: ignore[attr-defined]
    if look_like_dates(sorted(distinct)):
        return read_dates(table, name, findings, ", or number the visits")[0]
    counted = _counted(distinct)
    return [counted[cell] for cell in column] if counted else None


def _counted(names: Collection[str]) -> dict[str, float]:
    """Give each name's number, if they differ only in that."""
    numbers = {name: NUMBER.findall(name) for name in names}
    is_alike = len({NUMBER.sub("", cells.fold(name)).rstrip("s") for name in names}) == 1
    if is_alike and all(len(found) == 1 for found in numbers.values()):
        return {name: float(found[0].replace(",", ".")) for name, found in numbers.items()}
    return {}


def _as_listed(
    table: Table, name: str, labels: NDArray[Any], subjects: NDArray[Any] | None
) -> list[str]:
    """Find the one order in which all subjects' rows come."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    last: dict[Any, str] = {}
    for subject, label in zip(labels if subjects is None else subjects, labels, strict=True):
        sorter.add(label, *{last.get(subject, label)} - {label})
        last[subject] = label
    try:
        return list(sorter.static_order())
    except CycleError as error:
        pair = listing(map(quoted, error.args[1][:2]), separator=" or ")
        raise table.error(
            f"{quoted(name)} does not tell whether {pair} comes first, since subjects' rows differ "
            "in that; number the visits, or sort the rows by time",
            name,
        ) from None
