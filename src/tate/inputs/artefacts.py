"""Whether the arms differ in something that shows in their curves and is not shape.

Size is an outcome, and a scanner may be a confounder that the user knows how to handle, so these
are only told, and never adjusted for.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fastsil import Notice
from tate.inputs.arrays import Floats
from tate.inputs.sample import Sample
from tate.inputs.unlike import RARE, SHOWN_ARMS, Arms, arms_of

# Sizes get the level of the finding itself, since the curves follow them so closely.
UNUSUAL = 0.05
NEGLIGIBLE = 0.02  # of a length, or of the background's contrast
PLAINLY = 0.2  # of the mean fine texture
SCALED = 0.15  # in the logarithms of a cloud's radii, both of which follow its scale
GROUND = "brightness", "fine texture", "coarse texture"
IN_CURVES = "and these curves depend on that, so an effect on them need not be one on shape"


def artefacts(sample: Sample, units: Any = slice(None)) -> list[Notice]:
    """Compare the facts of the curves between the arms, among `units` of the sample."""
    singled_out = [n for n in sample.notices if n.units and not n.code.startswith("mixed_")]
    if not (sample.facts or singled_out):
        return []
    arms, metadata = arms_of(sample, np.arange(len(sample))[units]), sample.blank.metadata
    facts = {name: column[arms.rows] for name, column in (sample.facts or {}).items()}
    kind = metadata.get("size", {"name": "image size", "in_curves": True})
    is_whole = kind["name"].startswith("image")
    steps = str(metadata.get("prepare"))
    found = list(_scans(arms, facts, is_whole, steps)) if kind["in_curves"] else []
    if "size" in facts and kind["in_curves"] and not is_whole:
        found += _sizes(arms, facts, kind, "Graph" not in str(metadata.get("filtration")))
    if "radii" in facts and arms.differ(np.log(facts["radii"]), 2 * RARE, SCALED).all():
        found.append(_extent(arms, facts["radii"]))
    if "background" in facts:
        found += _background(arms, facts["background"], is_whole)
    return found + [each for notice in singled_out for each in _uneven(arms, notice)]


def _sizes(arms: Arms, facts: dict[str, Any], kind: Any, of_objects: bool) -> Iterator[Notice]:
    columns = {kind["name"]: facts["size"]} | {
        f"the number of points of type {name.removeprefix('count ')}": column
        for name, column in facts.items()
        if name.startswith("count ")
    }
    table = np.column_stack(list(columns.values()))
    unlike = arms.differ(table, UNUSUAL, 1e-3 * np.nan_to_num(table).mean(axis=0))
    parts = [
        f"{name} (typically {arms.typical(column, kind['unit'])})"
        for (name, column), differs in zip(columns.items(), unlike, strict=True)
        if differs
    ]
    if not parts:
        return
    parts = parts[:SHOWN_ARMS]
    if kind["name"] == "number of points":
        reason = f"the arms' counts differ, in {' and in '.join(parts)}, {IN_CURVES}"
        remedy = 'to compare the arrangement alone, compute the curves with thin="fewest"'
        yield Notice("unlike_count", reason, remedy=remedy, argument="thin", value="fewest")
        return
    reason = f"the arms differ in size, by {parts[0]}, {IN_CURVES}"
    if of_objects:
        remedy = (
            "if each unit is one object, compare its shape alone with the filtration fs.Shape()"
        )
        yield Notice("unlike_size", reason, remedy=remedy, argument="filtration", value="Shape")
    else:  # a graph's size is part of its form, and nothing takes it out
        yield Notice("unlike_size", reason, warns=False)


def _extent(arms: Arms, radii: Floats) -> Notice:
    reason = f"the clouds differ in radius (typically {arms.typical(radii[:, 1])}), {IN_CURVES}"
    remedy = "scale them alike or cut them to one window; for objects' outlines use fs.Shape()"
    return Notice("unlike_extent", reason, remedy=remedy)


def _scans(arms: Arms, facts: dict[str, Any], is_whole: bool, steps: str) -> Iterator[Notice]:
    """Sides are sorted, since scans may be stored in any orientation."""

    def notice(fact: str, by_arm: str, remedy: str, step: str | None = None) -> Notice:
        reason = f"the arms differ in {fact}, which alone can look like an effect ({by_arm})"
        code, argument = "unlike_" + fact.replace(" ", "_"), step and "prepare"
        return Notice(code, reason, remedy=remedy, argument=argument, value=step)

    shapes, spacings = (
        facts.get("shape"),
        facts.get("spacing", np.full((len(arms.rows), 1), np.nan)),
    )
    stated = np.isfinite(spacings).all(axis=1)
    if arms.differ(np.log(np.sort(spacings)), RARE, NEGLIGIBLE).any():
        by_arm = "typically " + arms.typical(spacings, "mm")
        if "Resample" in steps:
            remedy = "resampling lessens that, but may not remove it; smoothing lessens it further"
            yield notice("voxel size", by_arm, remedy)
        else:
            remedy = (
                f"resample to the coarsest, by prepare=[fs.Resample({np.nanmax(spacings):.3g})]"
            )
            yield notice("voxel size", by_arm, remedy, "Resample")
    elif arms.differ(stated, RARE).any():
        by_arm = arms.typical(np.where(stated, "stated", "not stated"))
        yield notice("voxel size", by_arm, "check that all scans have the same, or resample them")
    elif is_whole and shapes is not None:
        extents = shapes * spacings if stated.all() else shapes
        sides = np.log(np.sort(extents))
        areas_differ = arms.differ(sides.sum(axis=1), UNUSUAL, NEGLIGIBLE).any()
        if areas_differ or arms.differ(sides, RARE, NEGLIGIBLE).any():
            by_arm = "typically " + arms.typical(extents, "mm" if stated.all() else "pixels")
            remedy = "crop the images alike, mask like regions, or for one object use fs.Shape()"
            yield notice("image size", by_arm, remedy)
    if "scale" in facts and shapes is not None and arms.kinds_differ(facts["scale"]):
        remedy = "convert the images to one scale, or pass prepare=[fs.Normalize()]"
        if "Normalize" in steps or "SignedDistance" in steps:
            yield notice("units", arms.typical(facts["scale"]), "check that they measure alike")
        else:
            yield notice("units", arms.typical(facts["scale"]), remedy, "Normalize")
    if "scanner" in facts and arms.kinds_differ(facts["scanner"]):
        remedy = "name the scanner or site among the covariates, and consider resampling and "
        yield notice("scanner", arms.typical(facts["scanner"]), remedy + "normalising")


def _background(arms: Arms, curves: Floats, is_whole: bool) -> Iterator[Notice]:
    """`curves` has each unit's quantile curves of `GROUND`, or NaN."""
    known: Any = np.isfinite(curves).all(axis=(1, 2))
    # Objects that were only guessed at must have shown in a good part of the images.
    if known.sum() < (min(len(known), 100) / 2 if is_whole else 1):
        return
    contrast = curves[known, 2].mean()
    least = np.full(curves.shape[1:], NEGLIGIBLE * contrast)
    if is_whole:  # a ground that was guessed holds the faint objects, so it must differ plainly
        least[0], least[1], least[2] = contrast, PLAINLY * curves[known, 1].mean(), np.inf
    unlike = arms.differ(curves, RARE, least.ravel()).reshape(least.shape)
    unlike = np.append(unlike[0, 2], unlike[1:].any(axis=1))  # the outer intensities are texture
    if not unlike.any():
        return
    parts = [
        f"{name} (typically {arms.typical(curves[:, row].mean(axis=1))})"
        for row, name in enumerate(GROUND)
        if unlike[row] and not (row == 2 and unlike[1])
    ]
    reason = (
        f"the background alone tells the arms apart: it differs in {' and in '.join(parts)}. An "
        "effect on the curves may come from the imaging or the medium"
    )
    if is_whole:
        remedy = "study the objects alone, by prepare=[fs.Segment()] and the filtration fs.Shape()"
        yield Notice("unlike_background", reason, (), remedy, argument="prepare", value="Segment")
    else:
        remedy = "check that the arms were imaged alike, and that their outlines are as faithful"
        yield Notice("unlike_background", reason, remedy=remedy)


def _uneven(arms: Arms, notice: Notice) -> Iterator[Notice]:
    """Whatever was noticed of some units' curves is worse if they are mostly of one arm."""
    among = np.isin(arms.rows, notice.units)
    if arms.differ(among, RARE).any():
        counts = [np.bincount(arms.arm, each, len(arms.names)) for each in (among, None)]
        shown = np.sort(np.argsort(-counts[0] / counts[1].clip(1), kind="stable")[:SHOWN_ARMS])
        by_arm = "; ".join(
            f"{arms.names[arm]}: {counts[0][arm]:,.0f} of {counts[1][arm]:,}"
            for arm in shown
            if counts[1][arm]
        )
        what = re.split(r"[;:.,] ", notice.reason.removeprefix("in the baseline, "))[0]
        yield Notice(
            f"uneven_{notice.code}",
            f"the arms differ in how often this was noticed, which alone can look like an effect: "
            f"{what} ({by_arm})",
            remedy="mend the cause if you can; leaving those units out is a check, not a cure",
        )
