"""From a design and its curves to the calls of `tate` that a user would make in Python."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import tate
from tate.results.view import View
from tate.study.commands import assignment
from tate.study.commands.dataset import Dataset
from tate.study.commands.flags import FLAGS
from tate.study.findings import StudyError, listing, quoted
from tate.study.tables.design import Design, check_arms

FOLDS = 5
BENCHMARKS = 3  # each costs one more fit
# Of the flags that only some calls take, those that each takes.
OFFERED = {
    "two arms": "estimand method propensity subgroups along missing_outcomes",
    "several arms": "method propensity subgroups",
    "a dose": "",
    "an instrument": "instrument propensity",
    "visits": "visit missing_outcomes",
}


def check(options: Namespace, design: Design, excluded: Sequence[int] = ()) -> int:
    """Refuse what the design does not offer, and return the number of folds."""
    _refuse_unoffered(options, _call(design))
    _check_subgroups(design)
    if options.randomized and design.visits is None:
        assignment.check_assignment(design)
    # The exact test holds at any size, so a small study may take fewer folds.
    least = 2 if options.randomized and not options.folds else options.folds or FOLDS
    for folds in range(options.folds or FOLDS, least, -1):
        try:
            check_arms(design, folds, excluded)
        except StudyError:
            continue
        return folds
    check_arms(design, least, excluded)
    return least


def _call(design: Design) -> str:
    if len(design.arms) != 2:
        return "several arms" if design.arms else "a dose"
    if design.visits is not None:
        return "visits"
    return "two arms" if design.instrument is None else "an instrument"


def _refuse_unoffered(options: Namespace, call: str) -> None:
    keys = set(" ".join(OFFERED.values()).split()) - set(OFFERED[call].split())
    given = [f for f in FLAGS if f.key in keys and getattr(options, f.key) != f.default]
    unoffered = listing(f.name + f" {getattr(options, f.key)}" * bool(f.default) for f in given)
    if unoffered and call in ("several arms", "a dose"):
        flags = "--treatment, " * (call == "a dose") + "--treated and --control"
        raise StudyError(
            f"{unoffered} needs two arms, and this study has {call}; compare two with {flags}"
        )
    if unoffered:
        raise StudyError(
            f"{unoffered} does not go with {'--visit' if call == 'visits' else '--instrument'}; "
            "leave one out, or choose rows with --where"
        )


def _check_subgroups(design: Design) -> None:
    if (groups := design.subgroups) is None:
        return
    for index, name in enumerate(groups.names):
        counts = np.bincount(design.arm[groups.index == index], minlength=len(design.arms))
        if counts.min() < 2:
            arm = int(counts.argmin())
            units = f"units of {quoted(design.arms[arm])}"
            units = f"{('control', 'treated')[arm]} units" if len(counts) == 2 else units
            raise StudyError(
                f"the subgroup {quoted(name)} has {counts[arm]} {units}, and needs two of each "
                "arm; use fewer, larger groups",
                column=groups.column,
            )


def fit(data: Dataset) -> Any:
    options, curves, design = data.options, data.curves, data.design
    call, given = _call(design), _shared(data)
    given |= {"folds": check(options, design, list(curves.failures)), "repeats": options.repeats}
    given["n_jobs"] = options.jobs
    if design.strata is not None:
        given["strata"] = design.strata.labels
    if design.dose is not None:
        return tate.dose_response(curves, design.dose, scale=options.log_dose and "log", **given)
    if options.clip is not None:
        given["clip"] = options.clip
    if call == "visits":
        given |= {"subjects": design.subjects, "visits": design.visits, "clusters": design.clusters}
        given |= {"treated": design.arms[1], "randomized": options.randomized}
        return tate.over_time(curves, design.labels, **given)
    given |= {"propensity": design.propensity, "method": options.method}
    if design.instrument is not None:
        given["instrument"] = design.instrument.index
    elif options.randomized:
        given |= {"randomized": True, **assignment.randomization(design)}
    if call == "several arms":
        levels = _levels(design.arms)
        if isinstance(chances := given["propensity"], dict):
            given["propensity"] = dict(zip(levels, map(chances.get, design.arms), strict=True))
        return tate.compare(curves, levels[design.arm], control=levels[0], **given)
    if options.missing_outcomes:
        given["observed"] = data.observed
    given |= {"treated": design.arms[1], "estimand": options.estimand}
    return tate.estimate(curves, design.labels, **given)


def _levels(arms: Sequence[str]) -> Any:
    """Give arms that are plain numbers as numbers, so that they come in the order of those."""
    try:
        numbers = [int(arm) if arm.isdecimal() else float(arm) for arm in arms]
    except ValueError:
        numbers = []
    return np.array(numbers if tuple(map(str, numbers)) == tuple(arms) else arms, dtype=object)


def exact_test(data: Dataset, view: View) -> tate.TestResult | None:
    """A dose and an instrument have no exact band, so their exact test is a call of its own."""
    if not data.options.randomized:
        return None
    if _call(data.design) not in ("a dose", "an instrument"):
        return view.test
    given = _shared(data) | assignment.randomization(data.design) | {"level": data.options.level}
    return tate.randomization_test(
        data.curves, assignment.assigned(data.design), control=0, **given
    )


def parts(data: Dataset, effect: Any) -> dict[str, View]:
    """Give the effect by --subgroups and by --along."""
    design, found = data.design, {}
    if design.subgroups is not None:
        labels, absent = design.subgroups.labels, design.subgroups.index < 0
        groups = np.ma.array(labels, mask=absent) if absent.any() else labels
        found["subgroups"] = effect.subgroups(groups)
    if design.along is not None:
        found["along"] = effect.along(pd.Series(design.along, name=data.options.along))
    return {name: part._view(data.options.level) for name, part in found.items()}


def on_size(data: Dataset, result: Any) -> View | None:
    """Give the effect on the units' sizes or counts, if those vary. An image's is no outcome."""
    if data.curves.metadata.get("size", {}).get("name", "").startswith("image"):
        return None
    try:
        effect = result.size_effect()
        return None if effect is None else effect._view(data.options.level)
    except ValueError:
        return None


def refits(data: Dataset, view: View) -> dict[str, View]:
    """Fit again without each of the few covariates that go most with the treatment."""
    balance, covariates = view.diagnostics.balance, data.design.covariates
    ranked = balance.loc[balance["before"].abs().sort_values(ascending=False).index, "covariate"]
    owners = (
        name
        for row in ranked
        for name in covariates
        if row in (name, f"{name} is missing") or row.startswith(f"{name} = ")
    )
    views = {}
    for name in list(dict.fromkeys(owners))[:BENCHMARKS]:
        rest = {other: each for other, each in covariates.items() if other != name}
        study = replace(data.study, design=replace(data.design, covariates=rest))
        views[name] = fit(replace(data, study=study))._view(data.options.level)
    return views


def _shared(data: Dataset) -> dict[str, Any]:
    columns = {name: covariate.values for name, covariate in data.design.covariates.items()}
    return {
        "covariates": pd.DataFrame(columns) if columns else None,
        "baseline": data.baseline,
        "clusters": data.design.independent,
        "weights": data.design.weights,
        "random_state": data.options.seed,
    }
