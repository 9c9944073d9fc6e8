"""The alpha filtration of a point cloud."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Floats, check_points
from fastsil.core.counting import alternating_sum
from fastsil.core.extras import require
from fastsil.filtrations.alpha._delaunay import insertion_keys, triangulate
from fastsil.filtrations.alpha._planar import planar_bars
from fastsil.filtrations.base import check_degrees
from fastsil.filtrations.clouds import (
    TOP_EXPONENT,
    CloudFiltration,
    rescale,
    resolution,
    without_noise,
)
from fastsil.filtrations.simplex_tree import tree_diagrams

MAX_POINTS = 2**28 - 1  # the mesh numbers 8 corners a point in 32 bits


@dataclass(frozen=True)
class Alpha(CloudFiltration):
    """Balls that grow around points in the plane or in space. Values are radii, not squared.

    An outcome is an array of shape (m, 2) or (m, 3), or a CSV or NPY file of one. Points in
    space need the ``gudhi`` extra. Bars no longer than the rounding error of the coordinates are
    left out.

    Parameters
    ----------
    degrees : tuple of int
        Any of 0 (components), 1 (loops) and 2 (voids, of which the plane has none).

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Alpha().diagrams([[0, 0], [6, 0], [6, 8], [0, 8]])[1].tolist()
    [[4.0, 5.0]]
    """

    degrees: tuple[int, ...] = (0, 1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "degrees", check_degrees(self.degrees, highest=2))

    def _diagrams(self, outcome: Any) -> list[Floats]:
        points = check_points(outcome)
        if points.shape[1] not in (2, 3):
            raise ValueError(
                f"Alpha takes points of shape (m, 2) or (m, 3); got shape {points.shape}. "
                "Transpose them if each column is a point, or use fs.Rips in other dimensions"
            )
        if len(points) > MAX_POINTS:
            raise ValueError(f"Alpha takes at most {MAX_POINTS:,} points; take a subsample")
        if not len(points):
            return [np.empty((0, 2))] * 3
        points, exponent = rescale(points)
        diagrams = _in_plane(points) if points.shape[1] == 2 else _in_space(points)
        return [np.ldexp(pairs, exponent) for pairs in without_noise(diagrams, resolution(points))]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        return alternating_sum(Alpha((0, 1, 2))._bars(outcomes), grid)


def _in_insertion_order(points: Floats) -> Floats:
    keys = insertion_keys(points)
    order = keys.argsort()
    keys = keys[order]
    if 2 * np.count_nonzero(keys[1:] == keys[:-1]) > len(keys):
        # A far outlier has put the rest into one cell of the curve, where walks would be long.
        ranks = [np.unique(column, return_inverse=True)[1] for column in points.T]
        order = insertion_keys(np.column_stack(ranks).astype(float)).argsort()
    return points.take(order, axis=0)


def _in_plane(points: Floats) -> list[Floats]:
    none = np.empty((0, 2))
    points = _in_insertion_order(points)
    vertex, across = triangulate(points)
    if len(vertex):
        return [*planar_bars(points, vertex, across), none]
    steps = np.diff(points[np.lexsort(points.T)], axis=0)  # all in one line
    deaths = np.append(np.inf, np.hypot(*steps.T) / 2)
    return [np.column_stack([np.zeros_like(deaths), deaths]), none, none]


def _in_space(points: Floats) -> list[Floats]:
    gudhi = require("gudhi", "gudhi", "Alpha in three dimensions")
    # Anything less than exact radii turns points on one sphere into bars of rounding error.
    complex_ = gudhi.AlphaComplex(points=np.ldexp(points, -TOP_EXPONENT), precision="exact")
    squared = tree_diagrams(complex_.create_simplex_tree(), highest=2)
    return [np.ldexp(np.sqrt(pairs), TOP_EXPONENT) for pairs in squared]
