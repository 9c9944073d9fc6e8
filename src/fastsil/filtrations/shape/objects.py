"""From a mask, a region or an outline to the voxels of one whole object."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats, check_points
from fastsil.core.notice import Notice
from fastsil.core.regions import holds_masks, join_masked

Mask = NDArray[np.bool_]

MAX_VOXELS = 2**30
SPECKS = 0.05  # the share of a mask that may lie apart from its object
LOOPS = 0.005  # that of an outline which may lie in loops, as where a trace slips by a pixel
MOST_EDGE = 0.75  # the share of its image's edge that an object may cover
DRAWN_RADIUS = 48  # pixels, at which an outline is drawn
DRAWN_REACH = 512  # and the most from its centre, for one that is very thin

CROSSES = "the outline crosses itself; list its points in order, once round one object"
SPECKS_NOTICE = Notice(
    "specks_left_out",
    f"specks apart from the object, under {SPECKS:.0%} of the mask in all, were left out",
    warns=False,
)


def mask_of(outcome: Any) -> Mask:
    """The region of a masked image, or where a two-valued one has its higher value."""
    image = outcome
    if type(image) is not np.ndarray:
        image = join_masked(outcome) if holds_masks(outcome) else np.asanyarray(outcome)
    if image.dtype.kind not in "biuf" or not 2 <= image.ndim <= 3 or not image.size:
        raise ValueError(
            "Shape takes an image with 2 or 3 axes, or an fs.Outline; got "
            f"{type(outcome).__name__} of shape {image.shape} and type {image.dtype}"
        )
    if image.size > MAX_VOXELS:
        raise ValueError(f"Shape takes at most {MAX_VOXELS:,} voxels; crop the image to the object")
    if type(image) is not np.ndarray and np.ma.is_masked(image):
        return ~np.ma.getmaskarray(image)
    image = np.asarray(image)
    if image.dtype.kind == "b":
        return image
    low, high = image.min(), image.max()
    inside: Mask = image != (low if low < high else 0)
    if np.count_nonzero(inside) == np.count_nonzero(image == high) or low == high:
        return inside
    if not np.isfinite(image).all():
        raise ValueError("the image has NaN or infinite pixels; a mask has two finite values")
    if image.shape[1:] == (2,):
        raise ValueError("this looks like a list of points; if it is an outline, use fs.Outline")
    raise ValueError(
        f"the image has {len(np.unique(image)):,} values, so it is not the mask of one object; "
        "find the object with fs.Segment, or choose one label"
    )


def largest_part(mask: Mask) -> Mask:
    """Leave out specks, and refuse anything more."""
    from scipy.ndimage import label  # slow to import

    parts, count = label(mask, np.ones((3,) * mask.ndim))
    sizes = np.bincount(parts[mask])
    if sizes.max() < (1 - SPECKS) * sizes.sum():
        raise ValueError(
            f"the mask holds {count:,} separate objects where one is expected, and the largest is "
            f"{sizes.max() / sizes.sum():.0%} of it; make each a unit, or keep the largest with "
            "fs.Segment(one_object=True)"
        )
    largest: Mask = parts == sizes.argmax()
    return largest


def check_edge(mask: Mask) -> None:
    """Refuse an object that is more likely the ground round one."""
    sides = [mask.take(end, axis).mean() for axis in range(mask.ndim) for end in (0, -1)]
    if np.mean(sides) > MOST_EDGE:
        raise ValueError(
            "the object covers most of the image's edge, so the segmentation failed or marks the "
            "background; for a dark object on a bright ground use fs.Segment(dark=True), and give "
            "an object that fills its image a margin"
        )


class Drawing(NamedTuple):
    """An outline's mask, in which pixel (i, j) lies at ``origin + step * (j + 1j * i)``."""

    mask: Mask
    origin: complex
    step: complex
    area: float


def draw(points: Floats) -> Drawing:
    """Fill an outline in a frame of its own, so that place, pose and size change no pixel.

    The pixels under the line are inside too, which keeps the thinnest process joined.
    """
    points = check_points(points, "outline")
    if len(points) < 3:
        raise ValueError(f"the outline has {len(points)} points, and needs at least 3")
    corners = points[:, 0] + 1j * points[:, 1]
    origin = corners.mean()
    corners = np.append(corners, corners[0]) - origin
    wedges = (corners[:-1].conj() * corners[1:]).imag / 2
    area, swept = wedges.sum(), np.abs(wedges).sum()
    if abs(area) <= 1e-9 * max(swept, np.abs(corners).max() ** 2):
        raise ValueError(
            "the outline encloses no area: it is a line, or it crosses itself; list its points in "
            "order round the object"
        )
    centre = wedges @ (corners[:-1] + corners[1:]) / (3 * area)
    if abs(centre) > np.abs(corners).max():  # only loops that cancel put it outside the hull
        raise ValueError(CROSSES)
    corners -= centre
    farthest = corners[np.abs(corners).argmax()]
    pixel = max(math.sqrt(abs(area) / math.pi) / DRAWN_RADIUS, abs(farthest) / DRAWN_REACH)
    step = pixel * farthest / abs(farthest)
    corners /= step
    low = complex(math.floor(corners.real.min()), math.floor(corners.imag.min())) - (1 + 1j)
    line, winding = _trace(corners - low)
    wrong = np.count_nonzero((winding != 0) & (winding != np.sign(area)) & ~line)
    if wrong > LOOPS * np.count_nonzero(winding):
        raise ValueError(CROSSES)
    return Drawing(line | (winding != 0), origin + centre + step * low, step, abs(area))


def _trace(corners: NDArray[np.complex128]) -> tuple[Mask, NDArray[np.intp]]:
    """Mark the pixels under a closed line, and count how often it winds round each."""
    sides = np.diff(corners)
    counts = np.ceil(2 * np.abs(sides) + 1e-6).astype(np.intp)  # steps of under half a pixel
    ends = np.append(0, counts.cumsum())
    path = np.interp(np.arange(ends[-1] + 1), ends, corners).round(6)
    rows, columns = np.rint(path.imag).astype(np.intp), np.rint(path.real).astype(np.intp)
    line = np.zeros((rows.max() + 2, columns.max() + 2), bool)
    line[rows, columns] = True
    turns = np.zeros(line.shape, np.intp)
    below = np.floor(path.imag).astype(np.intp)
    np.add.at(turns, (np.maximum(below[:-1], below[1:]), columns[1:]), -np.diff(below))
    return line, turns.cumsum(axis=1)
