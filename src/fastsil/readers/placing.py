"""A mask's region, brought onto an image's grid by its position in the patient."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.readers.geometry import CUBE, Geometry, Vectors
from fastsil.readers.header import Header
from fastsil.readers.pixels import Notes
from fastsil.readers.regions import Region

SLACK = 0.05  # voxels by which two grids may differ and still be the same
# A voxel that lies midway between two of the mask's goes the same way in the patient, in whichever
# orientation the two are stored. The nudge, in voxels, is above single precision's rounding.
NUDGE = np.array([3e-4, 4e-4, 5e-4])
MOST_TRIED = 10**5  # voxels of a region, to tell how much of it lies outside the image
MAY_OVERHANG = 0.01

RESAMPLED_NOTICE = (
    "Some masks lie on another grid than their images, and were resampled by position, to the "
    "nearest voxel. If a mask was drawn on its image's grid, its header is wrong: save it with "
    "the image's geometry."
)
OVERHANG_NOTICE = (
    "Some masks reach beyond their images, and only the part within was used. Check that they "
    "belong to these images."
)
FRAME_NOTICE = (
    "Some DICOM masks name another frame of reference than their images, so their positions may "
    "not compare. Check that they belong to these images."
)
BY_SLICE_NOTICE = (
    "Some masks have a square, even grid in place of their image's tilted or uneven one, as ITK "
    "gives them, and were matched slice by slice. That is right if they were drawn on these slices."
)
AXES_NOTICE = (
    "Some masks were matched to their images by shape alone, as one of the two states no position. "
    "NIfTI counts columns first and other formats count them last, so such a mask may be "
    "transposed. Save both in one format."
)
ORDER_NOTICE = (
    "Some masks state no position, and were matched to DICOM slices in the order of their "
    "positions, which may not be that of their files. Check one against its image."
)


def check_fit(image: Header, mask: Header, shape: tuple[int, ...]) -> None:
    """Refuse a mask that cannot belong to the image, by their headers alone."""
    grids = _grids(image, mask)
    if grids is None:
        if mask.shape != shape:
            is_reversed = mask.shape == shape[::-1]
            raise ValueError(
                f"the image has shape {shape}, but its mask has {mask.shape}, and "
                + ("its axes seem reversed; " if is_reversed else "")
                + "without a position in both files their shapes must match"
            )
        return
    for one, other in (grids, grids[::-1]):
        corners, box = one.coordinates(other.vertices()), one.coordinates(one.vertices())
        if (corners.min(0) >= box.max(0)).any() or (corners.max(0) <= box.min(0)).any():
            raise ValueError(_missed(grids[0], grids[1].centres(), "the mask"))


def is_in_place(image: Header, mask: Header) -> bool:
    """Say whether each voxel of the mask lies on the image's voxel of the same index."""
    if (grids := _grids(image, mask)) is None:
        return True
    axes = np.eye(3, dtype=int)[:: -1 if grids[0].transposed != grids[1].transposed else 1]
    for even in _evened(grids[0]):
        if (match := _same_voxels(even, grids[1])) is not None:
            long = np.array(even.shape) > 1
            return mask.shape == image.shape and np.array_equal(match[long], axes[long])
    return False


def place(region: Region, image: Header, mask: Header, notes: Notes) -> Region:
    """Return the region as an array of the image's shape, after `check_fit`."""
    notes += [header.doubt for header in (image, mask) if header.doubt]
    if (grids := _grids(image, mask)) is None:
        formats = {image.format, mask.format}
        if "NIfTI" in formats and formats - {"NIfTI", "NPY"} and mask.shape == mask.shape[::-1]:
            notes.append(AXES_NOTICE)
        if image.format == "DICOM" and image.geometry and len(image.shape) == 3:
            notes.append(ORDER_NOTICE)
        return region
    target, source = grids
    if target.frame and source.frame and target.frame != source.frame:
        notes.append(FRAME_NOTICE)
    region = source.to_grid(region)
    for even in _evened(target):
        if (match := _same_voxels(even, source)) is not None:
            if even is not target:
                notes.append(BY_SLICE_NOTICE)
            flipped = np.flip(region, np.flatnonzero(match.sum(axis=0) < 0).tolist())
            return target.from_grid(flipped.transpose(np.abs(match).argmax(axis=1)), image.shape)
    placed, is_exact = _resampled(region, target, source)
    stride = math.ceil(math.sqrt(np.count_nonzero(region) / MOST_TRIED))
    voxels = source.positions(np.argwhere(region[:, ::stride, ::stride]) * [1, stride, stride])
    if not placed.any():
        raise ValueError(_missed(target, voxels, "the mask's region"))
    # A mask cut from the image's grid, or the reverse, is ordinary. One that is moved is not.
    is_moved = source.corners is None and sorted(target.shape) == sorted(source.shape)
    if is_moved or not is_exact:
        notes.append(RESAMPLED_NOTICE)
    within = _nearest(target, list(target.coordinates(voxels).T))[1]
    if target.shape[0] > 1 and np.count_nonzero(~within) > MAY_OVERHANG * len(within):
        notes.append(OVERHANG_NOTICE)
    return target.from_grid(placed, image.shape)


def _grids(image: Header, mask: Header) -> tuple[Geometry, Geometry] | None:
    """Return the two grids in common coordinates, or None if they have none."""
    target, source = image.geometry, mask.geometry
    if target is None or source is None or target.space != source.space:
        return None
    if None in (target.unit, source.unit):  # a file that names no unit has that of the other
        factor = (target.unit or 1) / (source.unit or 1)
        source = dataclasses.replace(
            source, origin=source.origin * factor, steps=source.steps * factor
        )
    if (target.flat or source.flat) and target.shape[0] == source.shape[0] == 1:
        source = dataclasses.replace(source, origin=np.append(source.origin[:2], target.origin[2]))
    return target, source


def _evened(grid: Geometry) -> Iterator[Geometry]:
    """Yield a grid, and then the even grids that other programs take a tilted or uneven one for."""
    yield grid
    if grid.shape[0] == 1:
        return
    normal = np.cross(*grid.steps[1:])
    normal /= np.linalg.norm(normal)
    for step in (grid.steps[0], grid.corners_of(np.array([1]))[0] - grid.origin):
        square = normal * (step @ normal)
        for even in (step, square, square * np.linalg.norm(step) / np.linalg.norm(square)):
            yield dataclasses.replace(grid, steps=np.array([even, *grid.steps[1:]]), corners=None)


def _same_voxels(target: Geometry, source: Geometry) -> NDArray[np.int_] | None:
    """If two grids differ only in the order and direction of their axes, return that matrix."""
    if target.corners is not None or source.corners is not None:
        return None
    moves = target.steps @ np.linalg.inv(source.steps)
    match = (np.sign(moves) * (np.abs(moves) == np.abs(moves).max(axis=1, keepdims=True))).astype(
        int
    )
    if (np.abs(match).sum(axis=0) != 1).any() or (
        np.abs(match) @ source.shape != target.shape
    ).any():
        return None
    ends = CUBE * (np.array(target.shape) - 1)
    expected = ends @ match + (match.sum(axis=0) < 0) * (np.array(source.shape) - 1)
    errors = source.coordinates(target.positions(ends)) - expected
    return match if np.abs(errors).max() < SLACK else None


def _resampled(region: Region, target: Geometry, source: Geometry) -> tuple[Region, bool]:
    """Take each voxel from the nearest of the mask's, and say whether all lay right on one."""
    n_slices, n_rows, n_columns = target.shape
    starts = target.corners_of(np.arange(n_slices)) + NUDGE * source.sizes.min()
    down, across = target.steps[1:] @ np.linalg.inv(source.steps)
    # Where axes are parallel a coordinate follows the rows or the columns alone, and stays small.
    offsets = [
        _ramp(down[axis], n_rows)[:, None] + _ramp(across[axis], n_columns) for axis in range(3)
    ]
    placed, farthest = np.zeros(target.shape, bool), 0.0
    for plane, start in zip(placed, source.coordinates(starts), strict=True):
        indexes, within, error = _nearest(
            source, [a + b for a, b in zip(start, offsets, strict=True)]
        )
        if within.any():
            plane[...] = region[indexes] & within
            farthest = max(farthest, error)
    is_as_fine = np.abs([down, across]).max() < 1 + SLACK
    return placed, bool(farthest < SLACK and is_as_fine)


def _ramp(step: float, count: int) -> Vectors:
    return np.arange(count if abs(step) * count > NUDGE[0] / 10 else 1) * step


def _nearest(grid: Geometry, at: list[Vectors]) -> tuple[tuple[Any, ...], Region, float]:
    """Return the voxels nearest to coordinates, whether they lie within, and the longest way."""
    if grid.corners is not None:
        corners = grid.coordinates(grid.corners)
        heights = corners[:, 0]
        slices = np.searchsorted((heights[1:] + heights[:-1]) / 2, at[0])
        at = [each - corners[slices, axis] for axis, each in enumerate(at)]
        if not grid.sparse:  # an inner slice reaches to the next, however far that is
            is_inner = (heights[0] <= at[0] + heights[slices]) & (
                at[0] + heights[slices] <= heights[-1]
            )
            at[0] = np.where(is_inner, at[0].clip(-0.49, 0.49), at[0])
        at[0] = np.where(np.abs(at[0]) <= 0.5, at[0] + slices, -1)
    indexes, within, error = [], np.asarray(True), 0.0
    for each, length in zip(at, grid.shape, strict=True):
        index = np.rint(each)
        within = within & ((index >= 0) & (index < length))
        error = max(error, np.abs(index - each).max(initial=0))
        indexes.append(index.clip(0, length - 1).astype(np.intp))
    return tuple(indexes), within, error


def _missed(image: Geometry, points: Vectors, what: str) -> str:
    def span(points: Vectors) -> str:
        ends = (", ".join(f"{x + 0:.6g}" for x in end) for end in (points.min(0), points.max(0)))
        return "from ({}) to ({})".format(*ends)

    axes = "mm towards the left, back and head" if image.space == "patient" else "mm"
    return (
        f"{what} covers no voxel of the image: it lies {span(points)}, and the image "
        f"{span(image.centres())}, in {axes}. If it was drawn on this image, save it with the "
        "image's geometry"
    )
