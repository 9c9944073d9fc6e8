"""Columns that may gather the rows in animals, dishes or sites, and that no flag named."""

import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import fastsil as fs
from tate.study.findings import count, quoted
from tate.study.tables import cells
from tate.study.tables.design import Design
from tate.study.tables.table import Table

SUBJECTS = "subject|subj|sub|patient|participant|person|donor|animal|mouse|rat|fish|embryo|plant"
PLACES = "dish|well|plate|slide|coverslip|cage|tank|pot|litter|family|batch|replicate|experiment"
GROUP = re.compile(
    rf"(metadata)?({SUBJECTS}|{PLACES}|site|centre|center|hospital|clinic|cluster|pair|p?id)"
    "s?(id|no|nr|num|number|name|code)?"
)
VISIT = re.compile(r"(metadata)?(visit|session|ses|wave|time|timepoint|hour|day|week|month)s?(id)?")
BY_CHANCE = 1e-4
MOST_CELLS = 1_000_000  # of a larger table, only the columns with such a name are looked at


def unnamed_groups(table: Table, design: Design, options: Namespace) -> Iterator[fs.Notice]:
    """Ask about a column by its name, or because each of its levels lies within one arm."""
    used = (options.treatment, options.dose, options.instrument, options.visit)
    idle = {table.position(name) for name in used if name}
    keys = {at: cells.name_key(name) for at, name in enumerate(table.header) if at not in idle}
    named = [at for at, key in keys.items() if GROUP.fullmatch(key)]
    is_small = len(table) * len(keys) <= MOST_CELLS
    arm = design.arm if design.dose is None else pd.factorize(design.dose)[0]
    asked = [] if design.independent is None else [pd.factorize(design.independent)[0]]
    for at in named + [at for at in keys if at not in named and is_small]:
        column = table.column_at(at)
        absent = cells.among(column, cells.absent(column))
        # A row with no value is a group of its own.
        codes = np.where(absent, -np.arange(1, len(arm) + 1), pd.factorize(np.array(column))[0])
        groups, name = pd.factorize(codes)[0], table.header[at]
        if not 1 < groups.max() + 1 < len(groups) or any(_within(groups, each) for each in asked):
            continue
        is_nested = _within(groups, arm)
        if at in named:
            is_open = is_nested or not _is_allowed_for(name, groups, design)
        else:  # with a flag for that already, a coarser column is most often a trait or a date
            is_open = is_nested and not asked and _is_by_design(groups, arm)
        if is_open and groups.max() > (arm.max() if is_nested else 0):
            asked.append(groups)
            yield _notice(table, name, groups, is_nested, keys)


def _within(inner: Any, outer: Any) -> bool:
    """Whether rows that share an `inner` code share their `outer` one."""
    last = np.empty(inner.max() + 1, outer.dtype)
    last[inner] = outer
    return bool((last[inner] == outer).all())


def _is_allowed_for(name: str, groups: Any, design: Design) -> bool:
    """Whether arms are already compared within the groups."""
    is_categorical = name in design.covariates and design.covariates[name].values.dtype != float
    return is_categorical or (design.strata is not None and _within(design.strata.index, groups))


def _is_by_design(groups: Any, arm: Any) -> bool:
    """Whether each arm has three groups or more, and arms drawn row by row would have split one.

    A group of m rows lies within one arm with the chance Σ p_a^m, where p_a is arm a's share.
    """
    shares, sizes = np.bincount(arm) / len(arm), np.bincount(groups)
    n_groups = np.bincount(arm[np.unique(groups, return_index=True)[1]])
    sizes, repeats = np.unique(sizes, return_counts=True)
    chance = np.prod((shares ** sizes[:, None]).sum(axis=1) ** repeats)
    return bool(n_groups.min() > 2 and chance < BY_CHANCE)


def _notice(table: Table, name: str, groups: Any, nested: bool, keys: dict[int, str]) -> fs.Notice:
    parts = count(int(groups.max()) + 1, "group") + ", each within one arm" * nested
    reason = (
        f"the column {quoted(name)} gathers the {len(groups):,} rows in {parts}, and the analysis "
        "does not allow for that. If they are animals, dishes, patients or sites, differences "
        "between them can pass for an effect"
    )
    remedy = f"pass --cluster {quoted(name)}"
    if not nested:
        remedy = f"pass --strata {quoted(name)} to compare the arms within each, or {remedy[5:]}"
    for at in (at for at, key in keys.items() if VISIT.fullmatch(key)):
        if not _within(groups, pd.factorize(np.array(table.column_at(at)))[0]):
            visit = quoted(table.header[at])
            remedy += f"; for an effect at each visit, --subject {quoted(name)} --visit {visit}"
            break
    return fs.Notice("unnamed_cluster", reason, remedy=remedy, column=name)
