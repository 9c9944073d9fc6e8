"""The alpha filtration of a point cloud."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Floats, check_points
from fastsil.core.counting import alternating_sum
from fastsil.filtrations.alpha._plane import in_insertion_order, planar_bars, triangulate
from fastsil.filtrations.alpha._space import collapse, spatial_bars, tetrahedralize
from fastsil.filtrations.base import check_degrees
from fastsil.filtrations.clouds import (
    TOP_EXPONENT,
    CloudFiltration,
    rescale,
    resolution,
    without_noise,
)

# The kernels count in 32 bits: 8 corners a point in the plane, and in space 10 words of triangles
# for each tetrahedron, of which a cloud that fills a volume has under 7 a point.
MAX_POINTS = {2: 2**28 - 1, 3: 25_000_000}
MAX_TETRAHEDRA = 200_000_000
BYTES_FOR_TETRAHEDRON = 160  # at the peak, which comes after the triangulation
SPACE_SCALE = 2.0 ** (96 - TOP_EXPONENT)  # error bounds in space multiply ten differences


@dataclass(frozen=True)
class Alpha(CloudFiltration):
    """Balls that grow around points in the plane or in space. Values are radii, not squared.

    An outcome is an array of shape (m, 2) or (m, 3), or a file that `read_points` reads. Repeated
    points, lattices, spheres, planes and lines need no jitter. Bars no longer than the rounding
    error of the coordinates are left out.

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
        if len(points) > (most := MAX_POINTS[points.shape[1]]):
            raise ValueError(
                f"Alpha takes at most {most:,} points in {points.shape[1]} dimensions; "
                f"got {len(points):,}. Take a subsample"
            )
        if not len(points):
            return [np.empty((0, 2)) for _ in range(3)]
        points, exponent = rescale(points)
        diagrams = _in_plane(points) if points.shape[1] == 2 else _in_space(points)
        return [np.ldexp(pairs, exponent) for pairs in without_noise(diagrams, resolution(points))]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        return alternating_sum(Alpha((0, 1, 2))._bars(outcomes), grid)


def _in_plane(points: Floats) -> list[Floats]:
    points = in_insertion_order(points)
    vertex, across = triangulate(points)
    if not len(vertex):
        return _in_line(points)
    return [*planar_bars(points, vertex, across), np.empty((0, 2))]


def _in_space(points: Floats) -> list[Floats]:
    for axis in range(3):
        if points[0, axis] == points[-1, axis] and not np.ptp(points[:, axis]):
            return _in_plane(np.ascontiguousarray(np.delete(points, axis, axis=1)))
    scaled = in_insertion_order(points)
    scaled *= SPACE_SCALE
    mesh = tetrahedralize(scaled, _most_tetrahedra())
    if not len(mesh):
        return _in_line(points)
    triangles, voids = collapse(scaled, mesh)
    del mesh
    return [pairs / SPACE_SCALE for pairs in spatial_bars(scaled, triangles, voids)]


def _most_tetrahedra() -> int:
    """Unix promises memory that it lacks, and would end the process rather than refuse."""
    if sys.platform == "win32":
        return MAX_TETRAHEDRA
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(MAX_TETRAHEDRA, memory // BYTES_FOR_TETRAHEDRON)


def _in_line(points: Floats) -> list[Floats]:
    steps = np.diff(points[np.lexsort(points.T)], axis=0)
    deaths = np.append(np.inf, np.linalg.norm(steps, axis=1) / 2)
    return [np.column_stack([np.zeros_like(deaths), deaths]), np.empty((0, 2)), np.empty((0, 2))]
