"""From the flags to a study's table and curves: check everything, then do the long work."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands import saved
from tate.study.commands.compute import compute
from tate.study.commands.flags import changed, request_of
from tate.study.commands.headers import Header
from tate.study.commands.notices import worded
from tate.study.commands.outcomes import Outcomes, read_outcomes, short_names, unreadable
from tate.study.commands.terminal import step, warn
from tate.study.findings import Findings, StudyError, count
from tate.study.tables.study import Study, read_study


@dataclass(frozen=True)
class Dataset:
    options: Namespace  # with the filtration settled, or None there for curves saved from Python
    study: Study
    curves: fs.Curves  # a unit whose baseline failed has failed here too
    baseline: fs.Curves | None
    outcomes: Outcomes | None  # None for saved curves
    headers: dict[int, Header]
    notices: list[fs.Notice]  # on how the input was read, which have been shown

    @cached_property
    def names(self) -> list[str] | None:
        """The units' names, if they are known and may be shown."""
        is_hidden = self.options.no_examples or self.options.filtration is None
        return None if is_hidden else short_names(self.study.table, self.options)


def load_dataset(options: Namespace, check: Callable[[Study], Any] = lambda _: None) -> Dataset:
    """`check` may raise for a study that could not be analysed, before any curve is computed."""
    findings, outcomes, earlier = Findings(), None, None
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
            curves, headers = saved.match(file, study, options, findings)
        else:
            outcomes = read(options, "outcome")
            options, headers = outcomes.options, outcomes.headers
    with findings.gathering():
        if options.baseline is not None:
            earlier = read(_of_baseline(options, findings), "baseline")
    findings.raise_problems()
    notices = list(dict.fromkeys(findings.notices))
    warn(worded(each, table.rows) for each in notices)

    if outcomes:
        step(f"Computing the curves of {count(len(outcomes.units), 'unit')}", options.quiet)
        curves = compute(table, outcomes)
    baseline = None
    if earlier:
        step("Computing the baseline's curves", options.quiet)
        baseline = compute(table, earlier, curves.grid)
        curves = _failing(curves, {at: f"baseline: {why}" for at, why in baseline.failures.items()})
    return Dataset(options, study, curves, baseline, outcomes, headers, notices)


def _failing(curves: fs.Curves, failures: dict[int, str]) -> fs.Curves:
    if not failures:
        return curves
    values = curves.values.copy()
    values[list(failures)] = np.nan
    return replace(curves, values=values, failures=failures | curves.failures)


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
