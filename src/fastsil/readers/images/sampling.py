"""One grid's voxels, looked up in another grid."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.readers.images.geometry import CUBE, Geometry, Vectors
from fastsil.readers.images.pixels import Pixels

Flags = NDArray[np.bool_]

SLACK = 0.05  # voxels by which two grids may differ and still be the same
# A voxel that lies midway between two of the mask's goes the same way in the patient, in whichever
# orientation the two are stored. The nudge, in voxels, is above single precision's rounding.
NUDGE = np.array([3e-4, 4e-4, 5e-4])


def same_voxels(target: Geometry, source: Geometry) -> NDArray[np.int_] | None:
    """If two grids differ only in the order and direction of their axes, return that matrix."""
    if target.corners is not None or source.corners is not None:
        return None
    moves = target.steps @ np.linalg.inv(source.steps)
    chosen = np.eye(3, dtype=int)[np.abs(moves).argmax(axis=1)]
    if not chosen.any(axis=0).all() or tuple(chosen @ source.shape) != target.shape:
        return None
    match = np.where(moves < 0, -chosen, chosen)
    ends = CUBE * (np.array(target.shape) - 1)
    expected = ends @ match + (match.sum(axis=0) < 0) * (np.array(source.shape) - 1)
    errors = source.coordinates(target.positions(ends)) - expected
    return match if np.abs(errors).max() < SLACK else None


def contains(grid: Geometry, positions: Vectors) -> Flags:
    return _nearest(grid, list(grid.coordinates(positions).T))[1]


def resampled(region: Pixels, target: Geometry, source: Geometry) -> tuple[Pixels, bool]:
    """Take each voxel from the nearest of the source's, and say whether all lay right on one."""
    n_slices, n_rows, n_columns = target.shape
    starts = target.corners_of(np.arange(n_slices)) + NUDGE * source.sizes.min()
    down, across = target.steps[1:] @ np.linalg.inv(source.steps)
    # Where axes are parallel a coordinate follows the rows or the columns alone, and stays small.
    offsets = [
        _ramp(down[axis], n_rows)[:, None] + _ramp(across[axis], n_columns) for axis in range(3)
    ]
    placed, farthest = np.zeros(target.shape, region.dtype), 0.0
    for plane, start in zip(placed, source.coordinates(starts), strict=True):
        at = [start[axis] + offsets[axis] for axis in range(3)]
        indexes, within, error = _nearest(source, at)
        if within.any():
            plane[...] = region[indexes] * within
            farthest = max(farthest, error)
    is_as_fine = np.abs([down, across]).max() < 1 + SLACK
    return placed, bool(farthest < SLACK and is_as_fine)


def _ramp(step: float, count: int) -> Vectors:
    return np.arange(count if abs(step) * count > NUDGE[0] / 10 else 1, dtype=np.float64) * step


def _nearest(grid: Geometry, at: list[Vectors]) -> tuple[tuple[Any, ...], Flags, float]:
    """Return the voxels nearest to coordinates, whether they lie within, and the longest way."""
    indexes, within, error = [], np.asarray(True), 0.0
    for each, length in zip(_by_slices(grid, at), grid.shape, strict=True):
        index = np.rint(each)
        within = within & ((index >= 0) & (index < length))
        error = max(error, np.abs(index - each).max(initial=0))
        indexes.append(index.clip(0, length - 1).astype(np.intp))
    return tuple(indexes), within, error


def _by_slices(grid: Geometry, at: list[Vectors]) -> list[Vectors]:
    """Where slices are uneven, count coordinates from the nearest one's own corner."""
    if grid.corners is None:
        return at
    corners = grid.coordinates(grid.corners)
    heights = corners[:, 0]
    slices = np.searchsorted((heights[1:] + heights[:-1]) / 2, at[0])
    above, row, column = (each - corners[slices, axis] for axis, each in enumerate(at))
    if not grid.sparse:  # an inner slice reaches halfway to the next, however far that is
        is_inner = (heights[0] <= at[0]) & (at[0] <= heights[-1])
        above = np.where(is_inner, above.clip(-0.49, 0.49), above)
    return [np.where(np.abs(above) < 0.5, slices + above, -1), row, column]
