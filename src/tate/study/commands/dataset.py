"""From the flags to a study's table and curves: check everything, then do the long work."""

import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import fastsil as fs
from tate.study.commands import saved
from tate.study.commands.compute import compute
from tate.study.commands.flags import changed, request_of
from tate.study.commands.notices import each_once, worded
from tate.study.commands.outcomes import Outcomes, read_outcomes, short_names, unreadable
from tate.study.commands.terminal import step, tell
from tate.study.findings import Findings, StudyError, count
from tate.study.tables.design import Design
from tate.study.tables.study import Study, read_study
from tate.study.tables.table import Table

BASELINE = "baseline: "


@dataclass(frozen=True)
class Dataset:
    options: Namespace  # with the filtration settled, or None there for curves saved from Python
    study: Study
    curves: fs.Curves  # a unit whose baseline failed has failed here too
    baseline: fs.Curves | None
    outcomes: Outcomes | None  # None for saved curves
    earlier: Outcomes | None  # of the baseline
    seconds: float  # that the curves took
    notices: list[fs.Notice]  # on how the input was read, which have been shown

    @property
    def design(self) -> Design:
        assert self.study.design is not None
        return self.study.design

    @property
    def observed(self) -> NDArray[np.bool_]:
        """Mark the units that have an outcome."""
        lost = [at for at, why in self.curves.failures.items() if not why.startswith(BASELINE)]
        return ~np.isin(np.arange(len(self.curves)), lost)

    def again(self, options: Namespace, steps: list[Any]) -> Self:
        """Compute the curves again, with other summaries or steps."""
        assert self.outcomes is not None
        table = self.study.table
        curves = compute(table, replace(self.outcomes, options=options), steps=steps)
        earlier = self.earlier and replace(self.earlier, options=options)
        curves, baseline = _with_baseline(table, curves, earlier, steps)
        return replace(self, curves=curves, baseline=baseline)

    def word(self, notice: fs.Notice) -> str:
        return worded(notice, self.study.table.rows, self.names)

    @cached_property
    def names(self) -> list[str] | None:
        """The units' names, if they are known and may be shown."""
        is_hidden = self.options.no_examples or self.options.filtration is None
        return None if is_hidden else short_names(self.study.table, self.options)


def load_dataset(options: Namespace, check: Callable[[Study], Any] = lambda _: None) -> Dataset:
    """`check` may raise for a study that could not be analysed, before any curve is computed."""
    findings, outcomes, earlier = Findings(), None, None
    options = changed(options, skip_unreadable=options.skip_unreadable or options.missing_outcomes)
    if file := options.curves and saved.load(options.curves):
        options = saved.with_recipe(options, file)
    step(f"Checking {options.table}", options.quiet)
    study = read_study(request_of(options), findings)
    table = study.table

    def read(options: Namespace, noun: str) -> Outcomes:
        found = read_outcomes(table, options, findings)
        if found.failures and not (options.skip_unreadable and found.units):
            findings.problems.append(unreadable(table, found, noun))
        return found

    with findings.gathering():
        check(study)
    with findings.gathering():
        if file:
            curves = saved.match(file, study, options, findings)
        else:
            outcomes = read(options, "outcome")
            options = outcomes.options
    with findings.gathering():
        if options.baseline is not None:
            earlier = read(_of_baseline(options, findings), "baseline")
    findings.raise_problems()
    notices = each_once(findings.notices)
    tell(notices, partial(worded, rows=table.rows))

    start = time.perf_counter()
    if outcomes:
        step(f"Computing the curves of {count(len(outcomes.units), 'unit')}", options.quiet)
        curves = compute(table, outcomes)
    curves, baseline = _with_baseline(table, curves, earlier)
    seconds = time.perf_counter() - start
    if options.no_examples and curves.regions:
        regions = {name: each for name, each in curves.regions.items() if name != "image"}
        curves = replace(curves, regions=regions)
    return Dataset(options, study, curves, baseline, outcomes, earlier, seconds, notices)


def _with_baseline(
    table: Table, curves: fs.Curves, earlier: Outcomes | None, steps: list[Any] | None = None
) -> tuple[fs.Curves, fs.Curves | None]:
    if earlier is None:
        return curves, None
    step("Computing the baseline's curves", earlier.options.quiet)
    baseline = compute(table, earlier, curves.grid, steps)
    if failures := {at: BASELINE + why for at, why in baseline.failures.items()}:
        values = curves.values.copy()
        values[list(failures)] = np.nan
        curves = replace(curves, values=values, failures=failures | curves.failures)
    return curves, baseline


def _of_baseline(options: Namespace, findings: Findings) -> Namespace:
    if options.curves and options.filtration is None:
        raise StudyError(
            "--baseline must be computed as the outcome was, but these curves were not saved by "
            "`tate curves`; use --outcome, or pass baseline= to tate.estimate",
            argument="baseline",
        )
    if options.baseline == options.outcome:
        raise StudyError("--baseline must differ from --outcome", argument="baseline")
    if options.mask is not None and options.baseline_mask is None:
        findings.note(
            "baseline_mask",
            "The baseline scans were cut out with the outcome's masks",
            "If those were drawn after treatment, give masks from before it with --baseline-mask",
        )
    return changed(options, outcome=options.baseline, mask=options.baseline_mask or options.mask)
