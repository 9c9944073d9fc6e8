"""From the flags to a study's table and curves: check everything, then do the long work."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import fastsil as fs
from tate.study.commands import saved as saved_curves
from tate.study.commands.cautions import Caution
from tate.study.commands.curves import Running, compute, without
from tate.study.commands.headers import Look
from tate.study.commands.outcomes import Outcomes, read_outcomes, unreadable
from tate.study.commands.recipe import Recipe, flag
from tate.study.commands.terminal import step, warn
from tate.study.findings import Findings, StudyError, count, listing
from tate.study.tables.request import Request
from tate.study.tables.study import Study, read_study


@dataclass(frozen=True)
class Material:
    request: Request
    study: Study
    recipe: Recipe | None  # None for curves that were saved from Python
    curves: fs.Curves  # a unit whose baseline failed has failed here too
    baseline: fs.Curves | None = None
    outcomes: Outcomes | None = None  # None for saved curves
    looks: dict[int, Look] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)


def gather(
    options: Namespace, findings: Findings, check: Callable[[Study], Any] = lambda study: None
) -> Material:
    """`check` may raise for a study that could not be analysed, before any curve is computed."""
    running = Running(**{each.name: getattr(options, each.name) for each in fields(Running)})
    saved = _load(options) if getattr(options, "curves", None) else None
    recipe = saved.recipe if saved else Recipe.from_options(options)
    request = _request(options, recipe)
    step(f"Checking {options.table}", running.quiet)
    study = read_study(request, findings)
    table, outcomes, earlier = study.table, None, None

    def read(recipe: Recipe, noun: str) -> Outcomes:
        found = read_outcomes(request, table, recipe, findings, progress=not running.quiet)
        if found.failures and not (running.skip_unreadable and found.units):
            findings.problems.append(unreadable(table, found, noun))
        return found

    with findings.gathering():
        check(study)
    with findings.gathering():
        if saved:
            others = [each.row for each in study.left_out]
            saved = saved_curves.match(saved, table, others, findings, skip=running.skip_unreadable)
        elif recipe:
            outcomes = read(recipe, "outcome")
            recipe = outcomes.recipe
    with findings.gathering():
        if request.baseline is not None:
            earlier = read(_baseline_recipe(recipe, options, findings), "baseline")
    findings.raise_problems()
    warn(findings.notices)

    cautions = list(saved.cautions) if saved else []
    if saved:
        curves, looks = saved.curves, saved.looks
    else:
        assert outcomes is not None
        step(f"Computing the curves of {count(len(outcomes.units), 'unit')}", running.quiet)
        curves, looks = compute(table, outcomes, running, cautions), outcomes.looks
    baseline = None
    if earlier:
        step("Computing the baseline's curves", running.quiet)
        own: list[Caution] = []
        baseline = compute(table, earlier, running, own, curves.grid)
        told = {each.reason for each in cautions}
        cautions += [
            c._replace(reason=f"in the baseline: {c.reason}") for c in own if c.reason not in told
        ]
        curves = without(curves, {at: f"baseline: {why}" for at, why in baseline.failures.items()})
    return Material(request, study, recipe, curves, baseline, outcomes, looks, cautions)


def _request(options: Namespace, recipe: Recipe | None) -> Request:
    given = {f.name: getattr(options, f.name) for f in fields(Request) if f.name in options}
    if recipe is not None:
        given |= {"outcome": recipe.outcome, "mask": recipe.mask}
        given |= {"points": recipe.points and Path(recipe.points)}
        given |= {"coordinates": recipe.coordinates or ()}
    return Request(**given)


def _load(options: Namespace) -> saved_curves.Saved:
    saved = saved_curves.load(options.curves)
    if saved.recipe is not None:  # a column may have been renamed since
        outcome = options.outcome or saved.recipe.outcome
        saved = replace(saved, recipe=replace(saved.recipe, outcome=outcome))
    kept = saved.recipe.given() if saved.recipe else {"outcome": options.outcome}
    given = Recipe.from_options(options).given()
    idle = [name for name, value in given.items() if kept.get(name) != value]
    idle += [n for n in ("store", "scheduler") if getattr(options, n) and not options.baseline]
    if idle:
        raise StudyError(
            f"{listing(map(flag, idle))} cannot change saved curves; run `tate curves` again, or "
            "leave out --curves"
        )
    return saved


def _baseline_recipe(recipe: Recipe | None, options: Namespace, findings: Findings) -> Recipe:
    if recipe is None:
        raise StudyError(
            "--baseline must be computed as the outcome was, but these curves were not saved by "
            "`tate curves`; use --outcome, or pass baseline= to tate.estimate",
            argument="baseline",
        )
    if options.baseline == recipe.outcome:
        raise StudyError("--baseline must differ from --outcome", argument="baseline")
    if recipe.mask is not None and options.baseline_mask is None:
        findings.notices.append(
            "The baseline scans were cut out with the outcome's masks. If those were drawn after "
            "treatment, give masks from before it with --baseline-mask."
        )
    return replace(recipe, outcome=options.baseline, mask=options.baseline_mask or recipe.mask)
