"""A study's curves, one for each row of its table."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import fastsil as fs
from tate.study.commands import recipe
from tate.study.commands.notices import collecting, in_flags, notice_of, remedy_of
from tate.study.commands.outcomes import Outcomes
from tate.study.commands.units import Unreadable
from tate.study.findings import StudyError
from tate.study.tables.table import Table

CONNECT_SECONDS = 10


def compute(table: Table, outcomes: Outcomes, grid: Any = None, steps: Any = None) -> fs.Curves:
    options = outcomes.options
    units = outcomes.units | {at: Unreadable(why) for at, why in outcomes.failures.items()}
    raised: list[fs.Notice] = []
    try:
        with _cluster(options.scheduler) as client, collecting(raised):
            curves = fs.compute_curves(
                [units[at] for at in range(len(units))],
                recipe.filtration(options),
                recipe.summaries(options),
                recipe.grid(options) if grid is None else grid,
                prepare=steps or recipe.steps(options),
                thin=options.thin,
                regions=options.tiles or options.atlas,
                n_jobs=options.jobs,
                progress=False if options.quiet else "auto",
                store=options.store,
                executor=client,
                on_error="skip" if options.skip_unreadable else "raise",
            )
    except (ValueError, TypeError, OSError) as error:
        if not hasattr(error, "unit") or not hasattr(error, "reason"):
            raise
        row, kept = table.rows[error.unit], "; finished curves are in the store"
        lines = [
            f"row {row}{' ' if error.reason.startswith('(') else ': '}{in_flags(error.reason)}",
            remedy_of(notice_of(error)),
            f"--skip-unreadable goes on without such units{kept if options.store else ''}",
        ]
        raise StudyError("\n".join(filter(None, lines)), rows=[row]) from error
    failures = {
        at: in_flags(why.removeprefix(f"unit {at}").lstrip(": "))
        for at, why in curves.failures.items()
    }
    notices = tuple(dict.fromkeys([*curves.notices, *raised]))
    metadata = curves.metadata | _facts(outcomes)
    channels = tuple(replace(c, unit=c.unit or outcomes.unit or "") for c in curves.channels)
    return replace(curves, failures=failures, metadata=metadata, notices=notices, channels=channels)


def _facts(outcomes: Outcomes) -> dict[str, Any]:
    """What the report's wording needs, beyond what `fs.compute_curves` records."""
    facts: dict[str, Any] = {"coordinates": outcomes.columns}
    if outcomes.unit:
        facts["scale"] = f"{outcomes.columns} in {outcomes.unit}"
    if outcomes.kind == "smiles":
        facts |= {"scale": "molecule", "atom_values": outcomes.options.atom_values}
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
