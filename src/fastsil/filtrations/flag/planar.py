"""Rips H0 and H1 of points in the plane, from their Delaunay triangulation."""

import numpy as np

from fastsil.core.bars import Floats
from fastsil.filtrations.alpha._plane import in_insertion_order, planar_rips_bars, triangulate
from fastsil.filtrations.alpha.filtration import MAX_POINTS

# The time for a hole may grow as the square of its corners. A point is a corner at most twice on
# average, so the limit is beyond every cloud that the sweep takes whole.
MAX_CORNERS = 50_000


def planar_diagrams(points: Floats, reach: float, highest: int) -> list[Floats] | None:
    """Return bars as squared distances, or None for a cloud that this method does not take."""
    if points.shape[1] != 2 or highest > 1 or not 0 < len(points) <= MAX_POINTS[2]:
        return None
    ordered = in_insertion_order(points)
    vertex, across = triangulate(ordered)
    if not len(vertex):
        found = _in_line(points)
    elif bars := planar_rips_bars(ordered, vertex, across, reach if highest else 0, MAX_CORNERS):
        found = [bars[0][::-1], bars[1]]  # in the order that the sweep gives
    else:
        return None
    born = (pairs.compress(pairs[:, 0] <= reach, axis=0) for pairs in found[: highest + 1])
    return [np.where(pairs <= reach, pairs, np.inf) for pairs in born]


def _in_line(points: Floats) -> list[Floats]:
    steps = np.diff(points[np.lexsort(points.T)], axis=0)
    deaths = np.append(np.sort(np.square(steps).sum(axis=1)), np.inf)
    return [np.column_stack([np.zeros_like(deaths), deaths]), np.empty((0, 2))]
