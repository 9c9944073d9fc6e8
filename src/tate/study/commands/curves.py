"""A study's curves, one row for each row of its table: computed, or taken from a saved file."""

import contextlib
import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands.outcomes import SKIP_HINT, Outcomes, unit_names
from tate.study.commands.recipe import Recipe
from tate.study.findings import Findings, StudyError, count, itemised, quoted
from tate.study.tables.table import Table

KEY = "tate"  # in Curves.metadata
VERSION = 1
CONNECT_SECONDS = 10


def compute(table: Table, outcomes: Outcomes, options: Namespace) -> fs.Curves:
    recipe, places = outcomes.recipe, list(outcomes.units)

    def by_row(message: str) -> str:
        return re.sub(r"^unit (\d+)", lambda m: f"row {table.rows[places[int(m[1])]]}", message)

    try:
        with _cluster(options.scheduler) as client:
            curves = fs.compute_curves(
                list(outcomes.units.values()),
                recipe.make_filtration(),
                recipe.make_summaries(),
                recipe.make_grid(),
                n_jobs=options.jobs,
                progress=False if options.quiet else "auto",
                store=options.store,
                executor=client,
                on_error="skip" if options.skip_unreadable else "raise",
            )
    except (ValueError, TypeError, OSError) as error:
        if not str(error).startswith("unit "):
            raise
        kept = "; finished curves are in the store" if options.store else ""
        raise StudyError(
            f"{by_row(str(error))}\n--skip-unreadable goes on without such units{kept}"
        ) from error
    values = curves.values
    if outcomes.failures:
        values = np.full((len(table.rows), *values.shape[1:]), np.nan)
        values[places] = curves.values
    failures = outcomes.failures | {
        places[index]: re.sub(r"^unit \d+:? ", "", why) for index, why in curves.failures.items()
    }
    return replace(curves, values=values, failures=failures)


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise StudyError(
            '--scheduler needs Dask. In your clone of fastsil, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise StudyError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with "
            "`dask scheduler`, and pass the address that it prints"
        ) from error
    with client:
        yield client


def labelled(curves: fs.Curves, table: Table, recipe: Recipe, notices: list[str]) -> fs.Curves:
    """Add what `tate estimate --curves` needs to match the curves to a table, and to report."""
    record = {
        "version": VERSION,
        "recipe": recipe.given(),
        "units": unit_names(table, recipe),
        "notices": notices,
    }
    return replace(curves, metadata=curves.metadata | {KEY: record})


def load(path: Path) -> tuple[fs.Curves, Recipe | None]:
    """Load curves, with their recipe if `tate curves` saved them."""
    curves = fs.Curves.load(path)
    record = curves.metadata.get(KEY)
    if record is None:
        return curves, None
    if record["version"] > VERSION:
        raise StudyError(f"{path} was written by a newer tate; upgrade fastsil")
    return curves, Recipe(**record["recipe"])


def match(
    curves: fs.Curves, recipe: Recipe | None, table: Table, findings: Findings, *, skip: bool
) -> fs.Curves:
    """Put saved curves in the order of the table, which may have been sorted or cut since."""
    if recipe is None:
        if len(curves) != len(table.rows):
            raise StudyError(
                f"the curves are of {count(len(curves), 'unit')}, but the table has "
                f"{count(len(table.rows), 'row')}"
            )
        findings.notices.append(
            "The saved curves do not name their units, so they were matched to the table's rows "
            "by order."
        )
    else:
        record, names = curves.metadata[KEY], unit_names(table, recipe)
        saved = {name: index for index, name in enumerate(record["units"])}
        absent = [(row, n) for row, n in zip(table.rows, names, strict=True) if n not in saved]
        if absent:
            raise StudyError(
                f"{count(len(absent), 'unit')} have no saved curves; run `tate curves` again:"
                + itemised(f"row {row}: {quoted(name)}" for row, name in absent)
            )
        order = [saved[name] for name in names]
        failures = {at: curves.failures[i] for at, i in enumerate(order) if i in curves.failures}
        curves = replace(curves, values=curves.values[order], failures=failures)
        findings.notices += record["notices"]
    if curves.failures and not skip:
        raise StudyError(
            f"{count(len(curves.failures), 'outcome')} could not be read when the curves were "
            f"saved ({SKIP_HINT}):"
            + itemised(f"row {table.rows[at]}: {why}" for at, why in curves.failures.items())
        )
    return curves
