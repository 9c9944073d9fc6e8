"""The treatment, as arms or as a dose, and an instrument for it."""

import re

import numpy as np

from tate.study.findings import Findings, StudyError, listing, quoted
from tate.study.tables import cells
from tate.study.tables.levels import (
    Levels,
    Spellings,
    describe,
    natural,
    read_levels,
    require_values,
)
from tate.study.tables.numbers import Floats, read_numbers
from tate.study.tables.table import Table

AMOUNT = re.compile(r"([+-]?[\d.,]*\d) ?(?![eE][+-]?\d)([^\d\s.,%][^\d]*2?)?")


def arm_spellings(table: Table, name: str, treated: str | None, control: str | None) -> Spellings:
    """Read the levels. Those that one flag names become one, even if they look like no value."""
    spellings = Spellings(table.column(name))
    for given in (treated, control):
        words = [] if given is None else cells.split_list([given], spellings.keys) or [""]
        found = [spellings.find(word) for word in words]
        if not found or not all(found):
            continue
        keys = set().union(*found)
        names = [level for key, level in reversed(spellings.names.items()) if key in keys]
        spellings.absent -= {cell for cell, key in spellings.keys.items() if key in keys}
        spellings.names |= dict.fromkeys(keys, " or ".join(names))
    return spellings


def named_arm(spellings: Spellings, given: str | None) -> str | None:
    """Return the level that --treated or --control names, if the column has it."""
    if given is None:
        return None
    found = [spellings.find(word) for word in cells.split_list([given], spellings.keys) or [""]]
    return spellings.names[found[0].pop()] if all(found) else None


def read_arms(table: Table, name: str, treated: str | None, control: str | None = None) -> Levels:
    """Read the arms, with the control first."""
    spellings = arm_spellings(table, name, treated, control)
    require_values(table, name, spellings.absent)
    levels = read_levels(table, name, spellings)
    chosen, base = named_arm(spellings, treated), named_arm(spellings, control)
    known = listing(map(quoted, levels.names), separator=" and " if len(levels.names) < 3 else ", ")
    for flag, given, found in (("treated", treated, chosen), ("control", control, base)):
        if given is not None and found is None:
            message = f"--{flag} {given} is not among the levels of {quoted(name)}, {known}"
            raise StudyError(message, column=levels.column, argument=flag)
    if chosen is not None and chosen == base:
        raise StudyError("--treated and --control name the same level", argument="control")
    n_levels = len(levels.names)
    if n_levels < 2 or (n_levels > 2 and (base is None or chosen is not None)):
        raise table.error(_not_two_levels(table, levels, spellings), name)
    if base is None:
        chosen = _yes(spellings) if chosen is None else chosen
        if chosen is None:
            raise StudyError(
                f"the treatment {quoted(name)} has the levels {known}; say which is the treated "
                "one with --treated LEVEL",
                column=levels.column,
                argument="treated",
            )
        base = next(level for level in levels.names if level != chosen)
    return _starting_with(base, levels)


def _yes(spellings: Spellings) -> str | None:
    """Of two levels, return the one that says yes, in words or by its stored code."""
    present = {cell: key for cell, key in spellings.keys.items() if cell not in spellings.absent}
    if set(present.values()) == {False, True}:
        return spellings.names[True]
    codes = {cell.code: str(cell) for cell in present if isinstance(cell, cells.Labelled)}
    return codes["1"] if set(codes) == {"0", "1"} else None


def _starting_with(first: str, levels: Levels) -> Levels:
    names = (first, *(name for name in levels.names if name != first))
    moved = np.array([names.index(name) for name in levels.names])
    return Levels(levels.column, names, moved[levels.index])


def _not_two_levels(table: Table, levels: Levels, spellings: Spellings) -> str:
    name, n_levels = quoted(levels.column), len(levels.names)
    ways = []
    if n_levels < 2:
        ways.append(
            "If the controls have an empty cell or a dash, pass --control '' or --control -"
        )
    if n_levels > 2 and all(AMOUNT.fullmatch(n) or cells.number(n) for n in levels.names):
        ways.append(f"If it is a dose, pass --dose {name} in place of --treatment")
    if n_levels > 2:
        ways.append("To compare each arm with a control, pass only --control LEVEL")
        ways.append(
            f"To compare two levels, keep them with --where {quoted(levels.column + '=A,B')}"
        )
        ways.append("If a level stands for no value, name it in --missing")
    if alike := spellings.look_alike():
        ways.append(
            f"If {listing(map(quoted, alike), separator=' and ')} are one level, join them as "
            f"{quoted(','.join(alike))} in --treated or --control"
        )
    return (
        f"the treatment {name} must have two levels, but has {n_levels:,}: "
        f"{describe(table, levels)}." + "".join(f"\n  {way}." for way in ways)
    )


def read_dose(table: Table, name: str, findings: Findings) -> Floats:
    """Read numbers, which may all carry one unit, as in 10 mg."""
    require_values(table, name)
    column = table.column(name)
    labelled = {cell for cell in column if isinstance(cell, cells.Labelled)}
    if all(amounts := {c: AMOUNT.fullmatch(c) for c in set(column)}.values()):
        units = {m[2] for m in amounts if m and m[1].strip("0.,")}
        # The codes of labels that are numbers only count the levels, as those of R's factors do.
        if len(units) == 1 and (None not in units or labelled == set(column)):
            bare = {m[0]: m[1] for m in amounts if m}
            table, labelled = table.edited(table.position(name), bare), set()
    if labelled:
        codes = sorted((f"{cell.code} for {quoted(cell)}" for cell in labelled), key=natural)
        findings.note(
            "labelled_dose",
            f"the dose {quoted(name)} has labels, and their stored codes were used as the amounts: "
            f"{listing(codes, limit=5)}",
            "if those are no amounts, give a column that holds them, or pass --treatment and "
            "--control in place of --dose",
        )
    remedy = "; for named arms, pass --treatment and --control in place of --dose"
    values = read_numbers(table, name, remedy)
    if places := np.flatnonzero(np.isnan(values)).tolist():
        message = f"the dose {quoted(name)} has {table.cite(name, places)}; write 0 for no dose"
        raise table.error(f"{message}, or name it in --missing", name, places)
    if not np.ptp(values):
        raise table.error(f"the dose {quoted(name)} is {values[0]:g} in every row", name)
    return values


def read_instrument(table: Table, name: str, arms: Levels | None, findings: Findings) -> Levels:
    """Read an instrument, with the level that encourages treatment second."""
    spellings = Spellings(table.column(name))
    require_values(table, name, spellings.absent)
    levels = read_levels(table, name, spellings)
    if len(levels.names) != 2:
        raise table.error(
            f"the instrument {quoted(name)} must have two levels, but has {len(levels.names):,}: "
            f"{describe(table, levels)}. Keep two with --where",
            name,
        )
    on = _yes(spellings)
    if on is None and arms is not None:
        # The effect among compliers is the same either way; only --propensity depends on it.
        uptake = [np.mean(arms.index[levels.index == level] > 0) for level in (0, 1)]
        on = levels.names[int(np.argmax(uptake))]
        findings.note(
            "encouragement",
            f"more units were treated where the instrument {quoted(name)} is {quoted(on)}, so that "
            "counts as the encouragement, and any --propensity as its chance",
        )
    return _starting_with(next(level for level in levels.names if level != on), levels)
