"""From a design and its curves to the calls of `tate` that a user would make in Python."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import tate
from tate.study.commands import assignment
from tate.study.commands.dataset import Dataset
from tate.study.findings import StudyError, listing, quoted
from tate.study.tables.design import Design, check_arms

FOLDS = 5
BENCHMARKS = 3  # each costs one more fit


def check(options: Namespace, design: Design, excluded: Sequence[int] = ()) -> int:
    """Refuse what the design does not offer, and return the number of folds."""
    _refuse_unoffered(options, design)
    _check_subgroups(design)
    folds = options.folds or FOLDS
    if options.randomized:
        assignment.check_assignment(design)
        # The exact test holds at any size, so a small study may take fewer folds.
        while not options.folds and folds > 2 and not _suffices(design, folds, excluded):
            folds -= 1
    check_arms(design, folds, excluded)
    return folds


def _suffices(design: Design, folds: int, excluded: Sequence[int]) -> bool:
    try:
        check_arms(design, folds, excluded)
    except StudyError:
        return False
    return True


def _refuse_unoffered(options: Namespace, design: Design) -> None:
    asked = {
        f"--estimand {options.estimand}": options.estimand != "ate",
        f"--method {options.method}": options.method != "aipw" and design.kind != "several arms",
        "--subgroups": design.subgroups is not None,
        "--instrument": design.instrument is not None and design.kind != "two arms",
        "--propensity": design.propensity is not None and design.kind == "dose",
    }
    unoffered = listing(name for name, is_asked in asked.items() if is_asked)
    if unoffered and design.kind != "two arms":
        remedy = "compare two with --treated and --control"
        if design.kind == "dose":
            remedy = "compare two doses with --treatment, --treated and --control"
        kind = "a dose" if design.kind == "dose" else design.kind
        raise StudyError(f"{unoffered} needs two arms, and this study has {kind}; {remedy}")
    if unoffered and design.instrument is not None:
        raise StudyError(
            f"{unoffered} does not go with --instrument, whose effect is that among the units "
            "that take whatever they are assigned; leave one out, or choose rows with --where"
        )


def _check_subgroups(design: Design) -> None:
    if design.subgroups is None:
        return
    for index, name in enumerate(design.subgroups.names):
        counts = np.bincount(design.arm[design.subgroups.index == index], minlength=2)
        if counts.min() < 2:
            raise StudyError(
                f"the subgroup {quoted(name)} has {counts[1]} treated and {counts[0]} control "
                "units, and needs two of each; use fewer, larger groups",
                column=design.subgroups.column,
            )


def fit(design: Design, data: Dataset) -> Any:
    options, curves = data.options, data.curves
    folds = check(options, design, list(curves.failures))
    design = assignment.with_known_chances(design)
    shared = _shared(design, data)
    shared |= {"folds": folds, "repeats": options.repeats, "n_jobs": options.jobs}
    if design.dose is not None:
        return tate.dose_response(curves, design.dose, **shared)
    shared |= {"propensity": design.propensity, "clip": options.clip}
    shared |= {"method": options.method, "estimand": options.estimand}
    if design.kind == "several arms":
        levels = _levels(design.arms)
        if isinstance(design.propensity, dict):
            by_arm = zip(levels, design.arms, strict=True)
            shared["propensity"] = {level: design.propensity[arm] for level, arm in by_arm}
        return tate.compare(curves, levels[design.arm], control=levels[0], **shared)
    if design.instrument is not None:
        shared["instrument"] = design.instrument.index
    return tate.estimate(curves, design.labels, treated=design.arms[1], **shared)


def _levels(arms: Sequence[str]) -> Any:
    """Give arms that are plain numbers as numbers, so that they come in the order of those."""
    try:
        numbers = [int(arm) if arm.isdecimal() else float(arm) for arm in arms]
    except ValueError:
        numbers = []
    return np.array(numbers if tuple(map(str, numbers)) == tuple(arms) else arms, dtype=object)


def randomization_test(design: Design, data: Dataset) -> tate.TestResult:
    shared = _shared(design, data) | {"control": 0, "level": data.options.level}
    shared |= {"clusters": assignment.whole_clusters(design), "strata": assignment.blocks(design)}
    return tate.randomization_test(data.curves, assignment.assigned(design), **shared)


def subgroups(design: Design, effect: tate.Effect) -> tate.Subgroups | None:
    if design.subgroups is None:
        return None
    labels, absent = design.subgroups.labels, design.subgroups.index < 0
    return effect.subgroups(np.ma.array(labels, mask=absent) if absent.any() else labels)


def refits(design: Design, data: Dataset, result: Any) -> dict[str, Any]:
    """Fit again without each of the few covariates that go most with the treatment."""
    balance = result.diagnostics.balance
    ranked = balance.loc[balance["before"].abs().sort_values(ascending=False).index, "covariate"]
    owners = (
        name
        for row in ranked
        for name in design.covariates
        if row in (name, f"{name} is missing") or row.startswith(f"{name} = ")
    )
    fewer = {
        name: {other: each for other, each in design.covariates.items() if other != name}
        for name in list(dict.fromkeys(owners))[:BENCHMARKS]
    }
    fits = {name: fit(replace(design, covariates=rest), data) for name, rest in fewer.items()}
    return {name: each._view(data.options.level) for name, each in fits.items()}


def _shared(design: Design, data: Dataset) -> dict[str, Any]:
    columns = {name: covariate.values for name, covariate in design.covariates.items()}
    return {
        "covariates": pd.DataFrame(columns) if columns else None,
        "baseline": data.baseline,
        "clusters": design.clusters,
        "weights": design.weights,
        "random_state": data.options.seed,
    }
