"""Whether the units of a batch are alike enough to compare, by what their files say."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastsil.batch.recipe import Recipe
from fastsil.batch.remarks import Remark, Remarked
from fastsil.core.notice import Notice
from fastsil.prepare.resample import Resample
from fastsil.prepare.smooth import Smooth

Gathered = dict[Remark, Remarked]

PET_DOSE = "pet_dose"  # the code of a note whose value is a scan's activity for each kilogram
UNLIKE_VOXELS = 2  # the ratio of sizes; within one protocol, fields of view differ by less


def refuse_mixed_axes(remarks: Gathered) -> None:
    """Raise if point files differ in their axes, or in a unit of length that both state."""
    for part in 0, 2:
        kinds = {
            remark.scale.partition(" in ")[part]: f"{units.example} has {remark.scale}"
            for remark, units in remarks.items()
            if remark.scale is not None
        }
        kinds.pop("", None)
        if len(kinds) > 1:
            found = ", but ".join(sorted(kinds.values()))  # not in the order of the threads
            raise ValueError(
                f"the point files cannot be compared: {found}. Bring them to the same axes and "
                "unit, or choose the columns that they share"
            )


def comparability(remarks: Gathered, recipe: Recipe, computed: Iterable[int]) -> Iterator[Notice]:
    for note, units in _grouped(remarks, lambda remark: remark.notes).items():
        if note.code != PET_DOSE:
            yield note.about(units)
    yield from _mixed_doses(remarks)
    yield from _mixed_scales(remarks, recipe.of_images)
    yield from _mixed_voxels(remarks, any(isinstance(step, Resample) for step in recipe.steps))
    if any(isinstance(step, Smooth) for step in recipe.steps):
        sized = {i for remark, group in remarks.items() if remark.spacing for i in group.indexes}
        if sized and (others := set(computed) - sized):
            yield Notice(
                "mixed_smoothing",
                "some images state no voxel size, so they were smoothed in pixels and the others "
                "in mm",
                remedy="save them all with their voxel size",
            ).about(others)


def _mixed_scales(remarks: Gathered, of_images: bool) -> Iterator[Notice]:
    scales = _grouped(remarks, lambda remark: [remark.scale] if remark.scale else [])
    if len(scales) < 2:
        return
    counts = ", ".join(f"{len(units):,} in {scale}" for scale, units in scales.items())
    reason = (
        f"the units are on different scales, which alone can make their curves differ: {counts}"
    )
    notice = Notice("mixed_scales", reason, remedy="check that they measure length alike")
    if of_images and not any(scale.startswith("distance") for scale in scales):
        remedy = "convert them to one scale, or pass prepare=[fs.Normalize()]"
        notice = replace(notice, remedy=remedy, argument="prepare", value="Normalize")
    yield notice.about(_rarer(scales))


def _mixed_voxels(remarks: Gathered, resampled: bool) -> Iterator[Notice]:
    """Sides are sorted, since scans may be stored in any orientation."""
    sizes = _grouped(remarks, lambda r: [tuple(sorted(r.spacing))] if r.spacing else [])
    if not sizes:
        return
    usual = next(iter(sizes))
    sizes = {size: units for size, units in sizes.items() if len(size) == len(usual)}
    table = np.array(list(sizes))
    ratios = table.max(axis=0) / table.min(axis=0)
    if ratios.max() < UNLIKE_VOXELS * 0.999:
        return
    sides = table[:, ratios.argmax()]
    coarse = sides**2 > sides.min() * sides.max()
    halves: dict[bool, list[int]] = {False: [], True: []}
    for is_coarse, units in zip(coarse, sizes.values(), strict=True):
        halves[bool(is_coarse)] += units
    finest, coarsest = (" × ".join(f"{x:g}" for x in table[i]) for i in sides.argsort()[[0, -1]])
    reason = f"voxel sizes run from {finest} to {coarsest} mm, and finer voxels show more bars"
    yield Notice(
        "mixed_voxels",
        reason + ". Resampling to smaller voxels adds no detail" * resampled,
        remedy=f"resample them to the coarsest size, as by prepare=[fs.Resample({table.max():g})]",
        argument="prepare",
        value="Resample",
    ).about(halves[len(halves[True]) < len(halves[False])])


def _mixed_doses(remarks: Gathered) -> Iterator[Notice]:
    """A step that puts the values on another scale has divided the dose out."""
    as_read = {r: units for r, units in remarks.items() if (r.scale or "").startswith("rescaled")}
    doses = _grouped(as_read, lambda r: [note for note in r.notes if note.code == PET_DOSE])
    if len(doses) > 1:
        yield replace(next(iter(doses)), value=None, warns=True).about(_rarer(doses))


def _grouped(
    remarks: Gathered, names: Callable[[Remark], Iterable[Hashable]]
) -> dict[Any, list[int]]:
    """List the units under each name: the commonest first, in an order that threads cannot sway."""
    groups: dict[Any, list[int]] = defaultdict(list)
    for remark, units in remarks.items():
        for name in names(remark):
            groups[name] += units.indexes
    return dict(sorted(groups.items(), key=lambda group: (-len(group[1]), min(group[1]))))


def _rarer(groups: dict[Any, list[int]]) -> list[int]:
    return [unit for units in list(groups.values())[1:] for unit in units]
