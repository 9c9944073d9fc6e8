"""From a design and its curves to the calls of `tate` that a user would make in Python."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from tate.study.commands import assignment
from tate.study.findings import StudyError, listing, quoted
from tate.study.tables.design import Design, check_arms

FOLDS = 5
BENCHMARKS = 3  # each costs one more fit


@dataclass(frozen=True)
class Model:
    """The flags that choose the analysis."""

    method: str
    estimand: str
    folds: int | None
    repeats: int
    clip: float
    level: float
    seed: int
    jobs: int
    randomized: bool


def settle(model: Model, design: Design, excluded: Sequence[int] = ()) -> Model:
    """Refuse what the design does not offer, and give the model its number of folds."""
    _refuse_unoffered(model, design)
    _check_subgroups(design)
    folds = model.folds or FOLDS
    if model.randomized:
        assignment.check_assignment(design)
        # The exact test holds at any size, so a small study may take fewer folds.
        while not model.folds and folds > 2 and not _suffices(design, folds, excluded):
            folds -= 1
    check_arms(design, folds, excluded)
    return replace(model, folds=folds)


def _suffices(design: Design, folds: int, excluded: Sequence[int]) -> bool:
    try:
        check_arms(design, folds, excluded)
    except StudyError:
        return False
    return True


def _refuse_unoffered(model: Model, design: Design) -> None:
    asked = {
        f"--estimand {model.estimand}": model.estimand != "ate",
        f"--method {model.method}": model.method != "aipw" and design.kind != "several arms",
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


def fit(design: Design, curves: fs.Curves, baseline: fs.Curves | None, model: Model) -> Any:
    design = assignment.with_known_chances(design)
    shared = _shared(design, baseline, model)
    shared |= {"folds": model.folds, "repeats": model.repeats, "n_jobs": model.jobs}
    if design.dose is not None:
        return tate.dose_response(curves, design.dose, **shared)
    shared |= {"propensity": design.propensity, "clip": model.clip}
    shared |= {"method": model.method, "estimand": model.estimand}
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


def randomization_test(
    design: Design, curves: fs.Curves, baseline: fs.Curves | None, model: Model
) -> tate.TestResult:
    options = _shared(design, baseline, model)
    options |= {"clusters": assignment.whole_clusters(design), "strata": assignment.blocks(design)}
    assigned = assignment.assigned(design)
    return tate.randomization_test(curves, assigned, control=0, level=model.level, **options)


def subgroups(design: Design, effect: tate.Effect) -> tate.Subgroups | None:
    if design.subgroups is None:
        return None
    labels, absent = design.subgroups.labels, design.subgroups.index < 0
    return effect.subgroups(np.ma.array(labels, mask=absent) if absent.any() else labels)


def least_balanced(design: Design, result: Any) -> list[str]:
    """Name the few covariates that go most with the treatment."""
    balance = result.diagnostics.balance
    ranked = balance.loc[balance["before"].abs().sort_values(ascending=False).index, "covariate"]
    owners = (
        name
        for row in ranked
        for name in design.covariates
        if row in (name, f"{name} is missing") or row.startswith(f"{name} = ")
    )
    return list(dict.fromkeys(owners))[:BENCHMARKS]


def _shared(design: Design, baseline: fs.Curves | None, model: Model) -> dict[str, Any]:
    columns = {name: covariate.values for name, covariate in design.covariates.items()}
    return {
        "covariates": pd.DataFrame(columns) if columns else None,
        "baseline": baseline,
        "clusters": design.clusters,
        "weights": design.weights,
        "random_state": model.seed,
    }
