"""The file of `tate curves`: curves with the flags that shaped them, and their units' names."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands.flags import changed, recipe_of, spelt
from tate.study.commands.outcomes import SKIP_HINT, unit_names
from tate.study.findings import Findings, StudyError, count, itemised, listing, quoted
from tate.study.tables.study import Study
from tate.study.tables.table import Table

KEY = "tate"  # in Curves.metadata; curves that were saved from Python lack it
VERSION = 3


def save(path: Path, curves: fs.Curves, table: Table, options: Namespace) -> None:
    record = {
        "version": VERSION,
        "recipe": recipe_of(options),
        "units": unit_names(table, options),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    replace(curves, metadata=curves.metadata | {KEY: record}).save(path)


def load(path: Path) -> fs.Curves:
    curves = fs.Curves.load(path)
    record = curves.metadata.get(KEY, {})
    if record.get("version", 0) > VERSION:
        raise StudyError(f"{path} was written by a newer tate; upgrade fastsil")
    # The notices of version 1 end in files' names, which --no-examples must hide.
    older = [(text.partition(" Files: ")[0], "", ()) for text in record.get("notices", [])]
    older += record.get("cautions", [])  # version 2
    notices = [fs.Notice("other", reason, units, remedy) for reason, remedy, units in older]
    facts = curves.facts or _facts(dict(record.get("looks", [])), len(curves))
    return replace(curves, notices=(*curves.notices, *notices), facts=facts)


def _facts(headers: dict[int, list[Any]], n_units: int) -> dict[str, Any]:
    """Version 2 kept what the images' headers say, for the units that were read."""
    if not headers:
        return {}
    other = next(iter(headers.values()))
    shapes, _, units, spacings, scanners = zip(
        *(headers.get(at, other) for at in range(n_units)), strict=True
    )
    return {
        "shape": np.array(shapes, float),
        "spacing": np.array([sides or [np.nan] * len(shapes[0]) for sides in spacings], float),
        "scale": np.array(units, str),
        "scanner": np.array([name or "" for name in scanners], str),
    }


def with_recipe(options: Namespace, curves: fs.Curves) -> Namespace:
    """Add the flags that shaped the curves, and refuse any that differ."""
    kept = dict(curves.metadata.get(KEY, {}).get("recipe", {}))
    if options.outcome:  # a column may have been renamed since
        kept["outcome"] = options.outcome
    idle = [key for key, value in recipe_of(options).items() if kept.get(key) != value]
    idle += [key for key in ("store", "scheduler") if vars(options)[key] and not options.baseline]
    if idle:
        raise StudyError(
            f"{listing(map(spelt, idle))} cannot change saved curves; run `tate curves` again, or "
            "leave out --curves"
        )
    return changed(options, **kept)


def match(saved: fs.Curves, study: Study, options: Namespace, findings: Findings) -> fs.Curves:
    """Put saved curves in the order of the table, which may have been sorted or cut since."""
    record, table = saved.metadata.get(KEY, {}), study.table
    if record:
        order = _by_name(record["units"], table, options)
    else:
        order = _by_order(len(saved), study, findings)
    curves = saved[order]
    if curves.failures and not options.skip_unreadable:
        raise StudyError(
            f"{count(len(curves.failures), 'outcome')} could not be read when the curves were "
            f"saved ({SKIP_HINT}):"
            + itemised(f"row {table.rows[at]}: {why}" for at, why in curves.failures.items())
        )
    return curves


def _by_order(n_units: int, study: Study, findings: Findings) -> list[int]:
    """The curves may be of the rows that count, or of those that were left out as well."""
    kept = study.table.rows
    rows = kept if n_units == len(kept) else sorted(kept + [each.row for each in study.left_out])
    if n_units != len(rows):
        raise StudyError(
            f"the curves are of {count(n_units, 'unit')}, but the table has "
            f"{count(len(rows), 'row')}"
        )
    findings.note(
        "matched_by_order",
        "The saved curves do not name their units, so they were matched to the table's rows by "
        "order",
    )
    index = {row: at for at, row in enumerate(rows)}
    return [index[row] for row in kept]


def _by_name(saved: list[str], table: Table, options: Namespace) -> list[int]:
    names, index = unit_names(table, options), {name: at for at, name in enumerate(saved)}
    absent = [(row, name) for row, name in zip(table.rows, names, strict=True) if name not in index]
    if absent:
        raise StudyError(
            f"{count(len(absent), 'unit')} have no saved curves; run `tate curves` again:"
            + itemised(f"row {row}: {quoted(name)}" for row, name in absent)
        )
    return [index[name] for name in names]
