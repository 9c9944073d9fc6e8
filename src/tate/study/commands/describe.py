"""What the report is told of a study, beside its result."""

import shlex
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fastsil as fs
from tate.study.commands import acquisition, assignment
from tate.study.commands.analysis import Model
from tate.study.commands.cautions import REMEDIES, Caution
from tate.study.commands.material import Material
from tate.study.commands.outcomes import read_outcomes, short_names
from tate.study.commands.recipe import Recipe
from tate.study.findings import Findings
from tate.study.report.context import Context, Omission, Units
from tate.study.report.pictures import Image
from tate.study.tables.design import Design

MODEL_FLAGS = ("method", "estimand", "folds", "repeats", "clip", "seed")
COLUMN_FLAGS = ("cluster", "weights", "propensity", "instrument", "subgroups", "strata")
OTHER_FLAGS = ("baseline", "baseline_mask", "where", "missing", "randomized")
MOST_DOSES = 4  # that are shown one by one
EXACT = "The finding's own test is exact"
UNREADABLE = "it could not be read"


def context_of(
    material: Material, model: Model, options: Namespace, cautions: list[Caution], **others: Any
) -> Context:
    """With --no-examples, nothing in it names a unit."""
    table, design, recipe = material.study.table, material.study.design, material.recipe
    assert design is not None
    groups, is_private = _groups(design, material.curves), options.no_examples
    names = None if is_private or recipe is None else short_names(table, recipe)
    arms = {
        arm: [material.looks[at] for at in places]
        for arm, places in groups.items()
        if material.looks
    }
    unlike = dict(acquisition.differences(arms, recipe)) if arms and recipe else {}
    cautions = _all_cautions(material, design, model, unlike, cautions)
    units = None
    if recipe is not None and names is not None:
        load, filtration = partial(_load, material, recipe), recipe.make_filtration()
        units = Units(groups, material.curves.values, table.rows, names, load, filtration)
    return Context(
        treatment=design.treatment,
        instrument=design.instrument and design.instrument.column,
        cluster=options.cluster,
        subgrouping=design.subgroups and design.subgroups.column,
        unit=options.units,
        units=units,
        omissions=sorted(_omissions(material, design, is_private)),
        acquisition=acquisition.tabulate(arms) if arms else {},
        unlike=list(unlike),
        warnings=list(dict.fromkeys(each.worded(table.rows, names) for each in cautions)),
        settings=_settings(material, design, model, options),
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


def _all_cautions(
    material: Material,
    design: Design,
    model: Model,
    unlike: dict[str, Caution],
    of_estimate: list[Caution],
) -> list[Caution]:
    """Put first what could fake an effect, and give no advice twice or once it is taken."""
    told = REMEDIES["prepare=Resample"] if "voxel size" in unlike else None
    taken = REMEDIES["randomization_test"] if model.randomized else None
    cautions = [*unlike.values(), *(each for each in material.cautions if each.remedy != told)]
    for each in of_estimate:
        cautions.append(each._replace(remedy=EXACT) if each.remedy == taken else each)
    if places := assignment.without_an_arm(design):
        reason = (
            "some strata lack an arm. The exact test allows for that, but in the estimate and its "
            "band a difference between strata can pass for an effect"
        )
        cautions.append(Caution(reason, "Leave those strata out with --where", places))
    values = material.curves.values
    low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    if np.allclose(low, high, rtol=1e-9, atol=0):
        cautions.append(Caution("Every unit has the same curves, so no effect could show"))
    is_by_chance = model.randomized or design.propensity is not None or design.instrument
    if not (design.covariates or is_by_chance):
        cautions.append(
            Caution(
                "No covariates were given, so this is the treatment's effect only if it was "
                "assigned at random",
                "If it was, pass --randomized for an exact test",
            )
        )
    return cautions


def _omissions(material: Material, design: Design, is_private: bool) -> Iterator[Omission]:
    rows, failures = material.study.table.rows, material.curves.failures
    for row, reason, arm in material.study.left_out:
        yield Omission(row, arm, reason)
    for at, why in failures.items():
        yield Omission(rows[at], design.arm_of(at), UNREADABLE, UNREADABLE if is_private else why)
    for at in [] if design.weights is None else np.flatnonzero(design.weights == 0).tolist():
        if at not in failures:
            yield Omission(rows[at], design.arm_of(at), "its weight is 0")


def _settings(
    material: Material, design: Design, model: Model, options: Namespace
) -> dict[str, Any]:
    idle = ("method", "estimand", "clip") if design.dose is not None else ()
    return {
        "table": str(options.table),
        "table_sha256": material.study.table.sha256,
        "curves": options.curves and str(options.curves),
        "curve_flags": material.recipe and material.recipe.given(),
        "covariates": {name: each.reading for name, each in design.covariates.items()},
        "treatment": design.treatment,
        **{name: getattr(options, name) for name in (*COLUMN_FLAGS, *OTHER_FLAGS)},
        **{name: getattr(model, name) for name in MODEL_FLAGS if name not in idle},
    }


def _load(material: Material, recipe: Recipe, places: list[int]) -> list[Any]:
    """Read a few units again as they were analysed. Those with no picture are left off."""
    outcomes = material.outcomes
    if outcomes is None:
        few = material.study.table.select(places)
        outcomes = read_outcomes(material.request, few, recipe, Findings())
        places = list(range(len(places)))
    units = [outcomes.units[at] for at in places if at in outcomes.units]
    if outcomes.kind == "images":
        return [_prepared(scan, recipe) for scan in units]
    if outcomes.kind in ("trees", "molecules"):
        return [fs.read_graph(path) for path in units]
    if outcomes.kind == "points":
        lazy = [fs.read_points(unit) if isinstance(unit, str) else unit for unit in units]
        return [unit.load() if hasattr(unit, "load") else unit for unit in lazy]
    return []


def _prepared(scan: fs.Scan, recipe: Recipe) -> Image:
    pixels, spacing = scan.load(), scan.spacing
    for step in recipe.make_steps():
        pixels = step(pixels, spacing)
        if isinstance(step, fs.Resample):
            spacing = tuple(np.broadcast_to(step.spacing, pixels.ndim))
    return Image(pixels, spacing)
