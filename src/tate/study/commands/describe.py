"""What the report is told of a study, beside its result."""

import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import fastsil as fs
from tate.inputs.missing import unequal_loss
from tate.results.view import View
from tate.study.commands import acquisition, analysis, recipe
from tate.study.commands.dataset import Dataset
from tate.study.commands.flags import changed, recipe_of, study
from tate.study.commands.independence import unnamed_groups
from tate.study.commands.notices import each_once
from tate.study.commands.outcomes import read_outcomes
from tate.study.commands.units import PICTURED, load
from tate.study.findings import Findings, quoted
from tate.study.report.context import Context, Omission, Units
from tate.study.tables.design import Design
from tate.study.tables.study import CODED

SETTINGS = (
    *(flag.key for flag in study.DESIGN.flags if flag.key != "categorical"),
    *("baseline_mask", "where", "missing", "repeats", "seed"),
)
MOST_DOSES = 4  # that are shown one by one
UNREADABLE, MISSING = "it could not be read", "its outcome is missing, which is allowed for"


def context_of(data: Dataset, view: View, notices: list[fs.Notice], **others: Any) -> Context:
    """With --no-examples, nothing in it names a unit."""
    options, table, design = data.options, data.study.table, data.design
    groups, units = _groups(design, data.curves), None
    if data.names is not None:
        loader, filtration = partial(_load, data), recipe.filtration(options)
        units = Units(groups, data.curves.values, table.rows, data.names, loader, filtration)
        units = units._replace(clusters=design.independent, sizes=data.curves.sizes)
        if design.visits is not None:
            units = units._replace(visits=np.asarray(design.visits, dtype=str))
    return Context(
        treatment=design.treatment,
        instrument=design.instrument and design.instrument.column,
        cluster=options.cluster or options.subject,
        along_name=options.along,
        subgrouping=design.subgroups and design.subgroups.column,
        unit=options.units,
        units=units,
        omissions=sorted(_omissions(data, design)),
        acquisition=acquisition.tabulate(data.curves, groups),
        notices=_with_own(data, view, [*data.notices, *notices]),
        word=data.word,
        settings=_settings(data, design),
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


def _with_own(data: Dataset, view: View, notices: list[fs.Notice]) -> list[fs.Notice]:
    """Add what only the table and the flags show, and give no advice that is taken or refused."""
    options, design = data.options, data.design
    is_whole = all(each.code != "missing_outcomes" for each in notices)  # or no test is exact
    is_open = is_whole and not options.randomized and (design.visits is None or view.can_randomize)
    moot = "The finding's own test is exact" if is_whole and options.randomized else ""
    notices = [
        replace(each, remedy=moot, argument=None)
        if each.argument == "randomization_test" and not is_open
        else each
        for each in notices
    ]
    if any(each.code == "unlike_voxel_size" for each in notices):  # which says the same by arm
        notices = [each for each in notices if each.code != "mixed_voxels"]
    notices += _coded_outcomes(data)
    notices += unnamed_groups(data.study.table, design, options)
    is_by_chance = options.randomized or design.propensity is not None or design.instrument
    if not (design.covariates or is_by_chance):
        within = f" within each {quoted(design.strata.column)}" if design.strata else ""
        reason = (
            "No covariates were given, so this is the treatment's effect only if it was assigned "
            f"at random{within}"
        )
        remedy = "If it was, pass --randomized for an exact test" * is_open
        notices.append(fs.Notice("no_covariates", reason, remedy=remedy))
    return each_once(notices)


def _coded_outcomes(data: Dataset) -> list[fs.Notice]:
    """Rows whose outcome is a --missing code never reach the library, so it cannot count them."""
    lost = Counter(arm for _, reason, arm in data.study.left_out if reason.startswith(CODED))
    kept = zip(data.design.arms, np.bincount(data.design.arm).tolist(), strict=False)
    counts = {arm: (lost[arm], lost[arm] + n) for arm, n in kept}
    return unequal_loss(counts, ()) if counts else []


def _omissions(data: Dataset, design: Design) -> Iterator[Omission]:
    rows, failures = data.study.table.rows, data.curves.failures
    for row, reason, arm in data.study.left_out:
        yield Omission(row, arm, reason)
    missing = ~data.observed if data.options.missing_outcomes else np.zeros(len(rows), bool)
    for at, why in failures.items():
        reason = MISSING if missing[at] else UNREADABLE
        detail = reason if data.options.no_examples else why
        yield Omission(rows[at], design.arm_of(at), reason, detail)
    for at in [] if design.weights is None else np.flatnonzero(design.weights == 0).tolist():
        if at not in failures:
            yield Omission(rows[at], design.arm_of(at), "its weight is 0")


def _settings(data: Dataset, design: Design) -> dict[str, Any]:
    options = data.options
    clip = min(0.01, 0.1 / len(design.arms)) if design.arms else None
    return {
        "table": str(options.table),
        "table_sha256": data.study.table.sha256,
        "curves": options.curves and str(options.curves),
        "curve_flags": options.filtration and recipe_of(options),
        "covariates": {name: each.reading for name, each in design.covariates.items()},
        "treatment": design.treatment,
        "clip": clip if options.clip is None else options.clip,
        "folds": analysis.check(options, design, list(data.curves.failures)),
        **{name: getattr(options, name) for name in SETTINGS},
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
