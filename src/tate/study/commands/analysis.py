"""From a design and its curves to the calls of `tate` that a user would make in Python."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import fastsil as fs
import tate
from tate.study.findings import StudyError, listing, quoted
from tate.study.tables.covariates import Covariate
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
    # The exact test holds at any size, so a small randomised study may take fewer folds.
    *choices, fewest = (
        range(FOLDS, 1, -1) if model.randomized and not model.folds else [model.folds or FOLDS]
    )
    for folds in choices:
        try:
            check_arms(design, folds, excluded)
        except StudyError:
            continue
        return replace(model, folds=folds)
    check_arms(design, fewest, excluded)
    return replace(model, folds=fewest)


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
            "that took what they were assigned; leave one out, or choose rows with --where"
        )
    if model.randomized and design.dose is not None and np.bincount(_assigned(design)).min() < 2:
        raise StudyError(
            "--randomized compares doses as arms, and needs at least two units at each, but "
            f"{quoted(design.treatment)} has doses that only one unit got; leave out --randomized"
        )


def fit(design: Design, curves: fs.Curves, baseline: fs.Curves | None, model: Model) -> Any:
    design = _with_strata(design)
    shared = _shared(design, baseline, model)
    shared |= {"folds": model.folds, "repeats": model.repeats, "n_jobs": model.jobs}
    if design.dose is not None:
        return tate.dose_response(curves, design.dose, **shared)
    shared |= {"propensity": design.propensity, "clip": model.clip}
    shared |= {"method": model.method, "estimand": model.estimand}
    if design.kind == "several arms":
        levels = _levels(design.arms)
        if isinstance(design.propensity, dict):
            shared["propensity"] = dict(
                zip(levels, map(design.propensity.get, design.arms), strict=True)
            )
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
    """Reassign within strata, and only among units whose known chances were the same.

    Clusters that hold several arms were not assigned whole, so their units are reassigned within.
    """
    assigned, shared = _assigned(design), _shared(design, baseline, model)
    chances = design.propensity
    keys = list(chances.values()) if isinstance(chances, dict) else [chances]
    keys.append(design.strata and design.strata.index)
    if not _clusters_are_whole(design):
        keys.append(pd.factorize(shared.pop("clusters"))[0])
    keys = [key for key in keys if key is not None and np.ptp(key)]
    if keys:
        shared["strata"] = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return tate.randomization_test(curves, assigned, control=0, level=model.level, **shared)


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


def _assigned(design: Design) -> Any:
    """Number what each unit was assigned: its arm, its dose, or its instrument's level."""
    if design.dose is not None:
        return np.unique(design.dose, return_inverse=True)[1]
    return design.arm if design.instrument is None else design.instrument.index


def _clusters_are_whole(design: Design) -> bool:
    if design.clusters is None:
        return True
    return bool((pd.Series(_assigned(design)).groupby(design.clusters).nunique() == 1).all())


def _with_strata(design: Design) -> Design:
    """Where strata were assigned in different shares, those are the known chances."""
    if design.strata is None or design.propensity is not None:
        return design
    strata, assigned = design.strata.index, _assigned(design)
    draws = pd.DataFrame({"stratum": strata, "assigned": assigned, "cluster": design.clusters})
    if design.clusters is not None and _clusters_are_whole(design):
        draws = draws.drop_duplicates("cluster")
    counts = np.zeros((strata.max() + 1, assigned.max() + 1))
    np.add.at(counts, (draws["stratum"], draws["assigned"]), 1)
    # A stratum that lacks an arm, as when one of a pair is lost, takes the others' shares.
    whole = (counts > 0).all(axis=1)
    counts[~whole] = (counts[whole] if whole.any() else counts).sum(axis=0)
    shares = counts / counts.sum(axis=1, keepdims=True)
    if np.allclose(shares, shares[0]):
        return design
    if design.dose is not None:
        stratum = Covariate(pd.Categorical(design.strata.labels), "categories")
        return replace(design, covariates={design.strata.column: stratum} | design.covariates)
    chances = shares[strata].T
    return replace(
        design,
        propensity=chances[1]
        if len(chances) == 2
        else dict(zip(design.arms, chances, strict=True)),
    )
