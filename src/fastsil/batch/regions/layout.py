"""From the argument `regions` and a batch's first image to a `Partition`."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.loading import stages_of
from fastsil.batch.recipe import Recipe
from fastsil.batch.regions.partition import ALIGNED, Lattice, Partition, as_array, tile_counts
from fastsil.batch.regions.runs import Runs
from fastsil.batch.units import naming_unit, on_disk
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.filtrations.cubical.filtration import Cubical
from fastsil.prepare.resample import Resample

MOST_REGIONS = 20_000
VOTERS = 5  # with on_error="skip", the first images, whose commonest grid is the batch's
NO_ATLAS = (
    "regions must be a tile's side, or an atlas: a file or an array of whole numbers, with 0 for "
    "no region. Name the regions by regions=(atlas, {label: name})"
)


def check_regions(regions: Any, filtration: Filtration) -> None:
    if regions is not None and not isinstance(filtration, Cubical):
        raise ValueError(
            f"regions are parts of an image, which {type(filtration).__name__} does not take; "
            "use fs.Cubical()"
        )


def lay_out(
    regions: Any, first: Sequence[Any], recipe: Recipe
) -> tuple[Partition, dict[str, NDArray[Any]], list[Notice]]:
    """Return the regions, what `Curves.regions` keeps of them, and what there is to say."""
    unit, stages, lattice = _model(first, recipe)
    notices = [ALIGNED]
    if _are_sides(regions):
        partition = _tiles(regions, lattice._replace(centre=None))
    else:
        named = isinstance(regions, tuple) and len(regions) == 2 and hasattr(regions[1], "items")
        atlas, names = (regions[0], dict(regions[1].items())) if named else (regions, {})
        if on_disk(atlas):
            from fastsil.batch.regions.files import read_atlas

            values, placed = read_atlas(atlas, unit, notices)
            lattice = lattice if placed else lattice._replace(centre=None)
            partition = _atlas(values, names, lattice, stages[0], recipe)
        else:
            partition = _atlas(atlas, names, lattice._replace(centre=None), stages[0], recipe)
    spacing = np.array(lattice.spacing or (1.0,) * len(lattice.shape))
    kept = {"labels": partition.labels, "image": _grey(stages[-1].outcome), "spacing": spacing}
    return partition, kept, notices


def _model(first: Sequence[Any], recipe: Recipe) -> tuple[Any, list[Reading], Lattice]:
    found, errors = [], []
    for index, unit in enumerate(first):
        try:
            stages = stages_of(unit, recipe.filtration, recipe.steps)
            lattice = recipe.lattice(unit, stages[-1])
            if not 1 <= len(lattice.shape) <= 3 or 0 in lattice.shape:
                raise ValueError(f"an image must have 1, 2 or 3 axes; got shape {lattice.shape}")
            found.append((unit, stages, lattice))
        except Exception as error:
            errors.append(naming_unit(error, index, unit))
    if not found:
        raise errors[0] if errors else ValueError("outcomes is empty, so it has no regions")
    return max(found, key=lambda one: sum(not one[2].difference(other[2]) for other in found))


def _are_sides(regions: Any) -> bool:
    """A list is an atlas for signals, and a tuple gives a tile's side along each axis."""
    sides = regions if isinstance(regions, tuple) else (regions,)
    return all(isinstance(side, numbers.Real) for side in sides)


def _tiles(regions: Any, lattice: Lattice) -> Partition:
    shape = lattice.shape
    sides = regions if isinstance(regions, tuple) else (regions,) * len(shape)
    whole = all(isinstance(s, numbers.Integral) and s is not True and int(s) > 0 for s in sides)
    if not whole or len(sides) != len(shape) or max(sides) < 2:
        raise ValueError(
            "regions must be a tile's side, a whole number of at least 2 pixels; a tuple with a "
            f"side for each of the {len(shape)} axes; or an atlas. Got {regions!r}"
        )
    sides = tuple(map(int, sides))
    counts = tile_counts(shape, sides)
    _check_count(int(np.prod(counts)), "use larger tiles")
    names = tuple(f"tile ({', '.join(map(str, at))})" for at in np.ndindex(*counts))
    return Partition(lattice, names, sides=sides)


def _atlas(
    atlas: Any, names: Mapping[Any, Any], lattice: Lattice, read: Reading, recipe: Recipe
) -> Partition:
    """With `names`, only the labels that they name are regions."""
    values = np.ma.filled(as_array(atlas), 0)
    if values.dtype.kind not in "biuf" or not values.ndim:
        raise ValueError(NO_ATLAS)
    if values.shape == np.shape(read.outcome):
        spacing = read.spacing
        for step in (step for step in recipe.steps if isinstance(step, Resample)):
            resampled = replace(step, labels=True)._apply(Reading(values, spacing))
            values, spacing = resampled.outcome, resampled.spacing
    if values.shape != lattice.shape:
        raise ValueError(
            f"the atlas has shape {values.shape}, and the images {lattice.shape}. Unless both are "
            "files that state their positions, their shapes must match"
        )
    runs = Runs.of(values)
    present = np.unique(runs.labels) * 1
    if not (np.isfinite(present) & (present >= 0)).all() or (present % 1).any():
        raise ValueError(NO_ATLAS)
    left = set(map(int, present))
    chosen = sorted(names or left - {0})
    _check_count(len(chosen), "check that the atlas holds labels, not intensities")
    if not chosen or (empty := [label for label in chosen if not label or label not in left]):
        which = f"has no pixel with the label {empty[0]!r} on the images' grid" if chosen else ""
        raise ValueError(
            f"the atlas {which or 'is all 0'}, so that region is empty. Choose the others by "
            "regions=(atlas, {label: name}); 0 is no region"
        )
    called = tuple(str(names.get(label, f"region {label}")) for label in chosen)
    if len(set(called)) < len(called) or not all(called):
        raise ValueError(f"each region needs a name of its own; got {called}")
    numbered, boxes = runs.regions(chosen)
    # Regions are cut out several times faster if the atlas lies in memory as the images do.
    is_fortran = as_array(read.outcome).flags.f_contiguous and not recipe.steps
    numbered = np.asarray(numbered, order="F" if is_fortran else "C")
    return Partition(lattice, called, atlas=numbered, boxes=boxes)


def _check_count(count: int, remedy: str) -> None:
    if count > MOST_REGIONS:
        raise ValueError(f"{count:,} regions are over the limit of {MOST_REGIONS:,}; {remedy}")


def _grey(outcome: Any) -> NDArray[np.uint8]:
    """Stretch an image over 256 shades, to draw the regions on."""
    image = as_array(outcome)
    if image.dtype == np.uint8 or image.dtype.kind not in "biuf":
        return np.array(np.ma.filled(image, 0))
    sample = np.ma.masked_invalid(image.ravel("K")[:: image.size // 100_000 + 1] * 1.0).compressed()
    low, high = np.percentile(sample, [0.5, 99.5]) if len(sample) else (0, 1)
    with np.errstate(all="ignore"):
        shades = (np.asarray(image, np.float32) - low) * (255 / (high - low or 1))
    return np.where(np.ma.getmask(image), 0, np.nan_to_num(shades).clip(0, 255)).astype(np.uint8)
