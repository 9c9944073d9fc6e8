"""What the report is told of a study, beside its result."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands import acquisition, assignment, recipe
from tate.study.commands.dataset import Dataset
from tate.study.commands.flags import changed, recipe_of, study
from tate.study.commands.notices import remedy_of, worded
from tate.study.commands.outcomes import read_outcomes
from tate.study.commands.units import PICTURED, load
from tate.study.findings import Findings
from tate.study.report.context import Context, Omission, Units
from tate.study.tables.design import Design

SETTINGS = (
    *(flag.key for flag in study.DESIGN.flags if flag.key != "categorical"),
    *("baseline_mask", "where", "missing", "method", "repeats", "clip", "seed"),
)
MOST_DOSES = 4  # that are shown one by one
UNREADABLE = "it could not be read"


def context_of(data: Dataset, notices: list[fs.Notice], folds: int, **others: Any) -> Context:
    """With --no-examples, nothing in it names a unit."""
    options, table, design = data.options, data.study.table, data.study.design
    assert design is not None
    groups, units = _groups(design, data.curves), None
    if data.names is not None:
        loader, filtration = partial(_load, data), recipe.filtration(options)
        units = Units(groups, data.curves.values, table.rows, data.names, loader, filtration)
    arms = {arm: [data.headers[at] for at in ats] for arm, ats in groups.items() if data.headers}
    unlike = dict(acquisition.differences(arms, options)) if arms else {}
    if "voxel size" in unlike:
        notices = [each for each in notices if each.value != "Resample"]
    return Context(
        treatment=design.treatment,
        instrument=design.instrument and design.instrument.column,
        cluster=options.cluster,
        subgrouping=design.subgroups and design.subgroups.column,
        unit=options.units,
        units=units,
        omissions=sorted(_omissions(data, design)),
        acquisition=acquisition.tabulate(arms) if arms else {},
        unlike=list(unlike),
        notices=_each_once(data, design, [*data.notices, *unlike.values(), *notices]),
        word=partial(worded, rows=table.rows, names=data.names),
        settings=_settings(data, design) | {"folds": folds},
        command=shlex.join(["tate", *options.argv]),
        **others,
    )


def _groups(design: Design, curves: fs.Curves) -> dict[str, Any]:
    """List the analysed places by arm, or by dose: each of a few, or else in two halves."""
    analysed = np.ones(len(curves), dtype=bool) if design.weights is None else design.weights > 0
    analysed[list(curves.failures)] = False
    if design.dose is None:
        members = {arm: design.arm == index for index, arm in enumerate(design.arms)}
    elif len(doses := np.unique(design.dose[analysed])) <= MOST_DOSES:
        members = {f"dose {dose:g}": design.dose == dose for dose in doses}
    else:
        middle = min(np.quantile(design.dose[analysed], 0.5, method="lower"), doses[-2])
        members = {f"dose up to {middle:g}": design.dose <= middle}
        members[f"dose above {middle:g}"] = design.dose > middle
    return {name: np.flatnonzero(each & analysed) for name, each in members.items()}


def _each_once(data: Dataset, design: Design, notices: list[fs.Notice]) -> list[fs.Notice]:
    """Put the remedies as flags, and give no advice that has been taken."""
    options = data.options
    if design.strata and design.dose is None:
        lacking = np.flatnonzero(assignment.grouping(design).lacking(assignment.assigned(design)))
        reason = (
            "some strata lack an arm. The exact test allows for that, but in the estimate and its "
            "band a difference between strata can pass for an effect"
        )
        remedy = "Leave those strata out with --where"
        if len(lacking):
            notices = [*notices, fs.Notice("one_arm_strata", reason, tuple(lacking), remedy)]
    is_by_chance = options.randomized or design.propensity is not None or design.instrument
    if not (design.covariates or is_by_chance):
        reason = (
            "No covariates were given, so this is the treatment's effect only if it was assigned "
            "at random"
        )
        remedy = "If it was, pass --randomized for an exact test"
        notices = [*notices, fs.Notice("no_covariates", reason, remedy=remedy)]
    distinct: dict[Any, fs.Notice] = {}
    for each in notices:
        is_taken = options.randomized and each.argument == "randomization_test"
        remedy = "The finding's own test is exact" if is_taken else remedy_of(each)
        distinct.setdefault((each.reason, each.units), replace(each, remedy=remedy, argument=None))
    return list(distinct.values())


def _omissions(data: Dataset, design: Design) -> Iterator[Omission]:
    rows, failures = data.study.table.rows, data.curves.failures
    for row, reason, arm in data.study.left_out:
        yield Omission(row, arm, reason)
    for at, why in failures.items():
        detail = UNREADABLE if data.options.no_examples else why
        yield Omission(rows[at], design.arm_of(at), UNREADABLE, detail)
    for at in [] if design.weights is None else np.flatnonzero(design.weights == 0).tolist():
        if at not in failures:
            yield Omission(rows[at], design.arm_of(at), "its weight is 0")


def _settings(data: Dataset, design: Design) -> dict[str, Any]:
    options = data.options
    idle = ("method", "estimand", "clip") if design.dose is not None else ()
    return {
        "table": str(options.table),
        "table_sha256": data.study.table.sha256,
        "curves": options.curves and str(options.curves),
        "curve_flags": options.filtration and recipe_of(options),
        "covariates": {name: each.reading for name, each in design.covariates.items()},
        "treatment": design.treatment,
        **{name: getattr(options, name) for name in SETTINGS if name not in idle},
    }


def _load(data: Dataset, places: list[int]) -> list[Any]:
    """Read a few units again as they were analysed. Those with no picture are left off."""
    outcomes = data.outcomes
    if outcomes is None:
        few = data.study.table.select(places)
        outcomes = read_outcomes(few, changed(data.options, quiet=True), Findings())
        places = list(range(len(places)))
    units = (outcomes.units[at] for at in places if at in outcomes.units)
    return [load(unit, outcomes.kind, data.options) for unit in units if outcomes.kind in PICTURED]
