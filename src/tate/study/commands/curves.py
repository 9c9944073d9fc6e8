"""A study's curves, one row for each row of its table."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands.cautions import Caution, collecting, remedy_of
from tate.study.commands.outcomes import Outcomes
from tate.study.findings import StudyError
from tate.study.tables.table import Table

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Running:
    """The flags that say where and how the work is done."""

    jobs: int
    store: Path | None
    scheduler: str | None
    skip_unreadable: bool
    quiet: bool


def compute(
    table: Table, outcomes: Outcomes, running: Running, cautions: list[Caution], grid: Any = None
) -> fs.Curves:
    recipe, places = outcomes.recipe, list(outcomes.units)
    try:
        with _cluster(running.scheduler) as client, collecting(cautions, places):
            curves = fs.compute_curves(
                list(outcomes.units.values()),
                recipe.make_filtration(),
                recipe.make_summaries(),
                recipe.make_grid() if grid is None else grid,
                prepare=recipe.make_steps(),
                n_jobs=running.jobs,
                progress=False if running.quiet else "auto",
                store=running.store,
                executor=client,
                on_error="skip" if running.skip_unreadable else "raise",
            )
    except (ValueError, TypeError, OSError) as error:
        if not hasattr(error, "unit") or not hasattr(error, "reason"):
            raise
        row, kept = table.rows[places[error.unit]], "; finished curves are in the store"
        lines = [
            f"row {row}{' ' if error.reason.startswith('(') else ': '}{error.reason}",
            remedy_of(error),
        ]
        lines.append(f"--skip-unreadable goes on without such units{kept if running.store else ''}")
        raise StudyError("\n".join(filter(None, lines)), rows=[row]) from error
    values = curves.values
    if outcomes.failures:
        values = np.full((len(table.rows), *values.shape[1:]), np.nan)
        values[places] = curves.values
    failures = outcomes.failures | {
        places[index]: why.removeprefix(f"unit {index}").lstrip(": ")
        for index, why in curves.failures.items()
    }
    return replace(
        curves, values=values, failures=failures, metadata=curves.metadata | _facts(outcomes)
    )


def without(curves: fs.Curves, failures: dict[int, str]) -> fs.Curves:
    """Mark further units as failed."""
    if not failures:
        return curves
    values = curves.values.copy()
    values[list(failures)] = np.nan
    return replace(curves, values=values, failures=failures | curves.failures)


def _facts(outcomes: Outcomes) -> dict[str, Any]:
    """What the report's wording needs, beyond what `fs.compute_curves` records."""
    facts: dict[str, Any] = {"coordinates": outcomes.columns}
    if outcomes.looks:
        facts["axes"] = len(next(iter(outcomes.looks.values())).shape)
    if outcomes.kind == "smiles":
        facts |= {"scale": "molecule", "atom_values": outcomes.recipe.atom_values}
    return {name: value for name, value in facts.items() if value is not None}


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
