"""One unit's tips and lobes, with its size and what the user should know of it."""

import math
from typing import NamedTuple

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.lengths import check_lengths, for_each_axis
from fastsil.core.notice import Notice
from fastsil.core.outline import Outline
from fastsil.core.reading import Reading, Size
from fastsil.core.regions import EDGE_NOTICE
from fastsil.filtrations.shape import objects
from fastsil.filtrations.shape._kernel import measure

Peaks = list[tuple[float, float, int, int, int]]  # birth, death, and the top's (z, y, x)

LEAST_PEAK = 0.1  # of the object's radius
LEAST_RADIUS = 15  # voxels
# How far a mask's edge lies beyond the voxels' centres that reach farthest, by its number of axes.
# Without it, simulated small objects have shorter tips than large ones of the same shape.
RIM = {2: 0.5, 3: 0.25}

COARSE_NOTICE = Notice(
    "few_pixels",
    f"the object's radius is under {LEAST_RADIUS} pixels, so its size may show in its curves",
    remedy="compare sizes between arms before you credit shape, or take finer images",
)


class Features(NamedTuple):
    """`radius` is that of the disc or ball of the object's size, in the unit of its peaks."""

    tips: Peaks
    lobes: Peaks
    radius: float
    voxels: int
    centre: tuple[float, float, float]
    at_edge: bool


def measured(reading: Reading, relative: bool = False) -> Reading:
    """Put `Features` in place of the outcome. If `relative`, they will be on no scale."""
    if type(reading.outcome) is Features:
        return reading
    if isinstance(reading.outcome, Outline):
        drawing = objects.draw(reading.outcome.points)
        found = _features(drawing.mask, (abs(drawing.step),) * 2, rim=0)  # its line is drawn
        found = found._replace(radius=math.sqrt(drawing.area / math.pi))
        return reading._replace(outcome=found, size=Size(drawing.area, "area"))
    mask = objects.mask_of(reading.outcome)
    sides, in_mm = (1.0,) * mask.ndim, reading.spacing is not None
    if in_mm:
        sides = for_each_axis(check_lengths(reading.spacing, "spacing"), mask.ndim, "spacing")
    if (axis := _flat_axis(mask)) is not None:
        mask, sides = mask.squeeze(axis), sides[:axis] + sides[axis + 1 :]
    found = _features(mask, sides, RIM[mask.ndim])
    if [peak[1] for peak in found.lobes].count(0) > 1:
        mask, reading = objects.largest_part(mask), reading.noting(objects.SPECKS_NOTICE)
        found = _features(mask, sides, RIM[mask.ndim])
    if found.at_edge:
        objects.check_edge(mask)
        reading = reading.noting(EDGE_NOTICE)
    if relative and found.radius < LEAST_RADIUS * max(sides):
        reading = reading.noting(COARSE_NOTICE)
    name, mm, cells = ("area", "mm²", "pixels") if mask.ndim == 2 else ("volume", "mm³", "voxels")
    size = Size(found.voxels * math.prod(sides), name, mm if in_mm else cells)
    scale = None if relative else f"distance in {'mm' if in_mm else 'pixels'}"
    _, spacing, _, notes, detail, _, scanner, corrected = reading  # `_replace` is slow
    return Reading(found, spacing, scale, notes, detail, size, scanner, corrected)


def places(reading: Reading) -> dict[str, Floats]:
    """Where the peaks and the centre are, as an image's indexes or an outline's coordinates."""
    found = measured(reading).outcome
    tips, lobes = (np.array(peaks)[:, 2:] for peaks in (found.tips, found.lobes))
    voxels = {"tips": tips, "lobes": lobes, "centre": np.array(found.centre)}
    if isinstance(reading.outcome, Outline):
        _, origin, step, _ = objects.draw(reading.outcome.points)
        points = {name: origin + step * (each @ [0, 1j, 1]) for name, each in voxels.items()}
        return {name: np.stack([each.real, each.imag], -1) for name, each in points.items()}
    mask = objects.mask_of(reading.outcome)
    if (axis := _flat_axis(mask)) is not None:
        return {name: np.insert(each[..., 1:], axis, 0, -1) for name, each in voxels.items()}
    return {name: each[..., -mask.ndim :] for name, each in voxels.items()}


def _flat_axis(mask: objects.Mask) -> int | None:
    """A volume of one slice is an image."""
    return mask.shape.index(1) if mask.ndim == 3 and 1 in mask.shape else None


def _features(mask: objects.Mask, sides: tuple[float, ...], rim: float) -> Features:
    volume = np.ascontiguousarray(mask if mask.ndim == 3 else mask[np.newaxis])
    if (found := measure(volume, sides, LEAST_PEAK, rim)) is None:
        raise ValueError("the mask is empty; segment the image again, or leave the unit out")
    return Features(*found)
