"""The Vietoris-Rips filtration."""

import functools
import math
import numbers
import operator
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Floats, check_points
from fastsil.core.notice import Notice
from fastsil.filtrations.base import check_degrees
from fastsil.filtrations.clouds import CloudFiltration, rescale, resolution, without_noise
from fastsil.filtrations.flag._kernel import (
    Cloud,
    Distances,
    Edges,
    Matrix,
    diagrams_in_shells,
    merging_edges,
    remeasure,
    squares_from_products,
)
from fastsil.filtrations.flag.cliques import clique_diagrams
from fastsil.filtrations.flag.matrices import condensed_points, dense_matrix, sparse_edges
from fastsil.filtrations.flag.planar import planar_diagrams

MAX_EDGES = 50_000_000  # in a list
MAX_POINTS = {0: 500_000, 1: 20_000, 2: 1063, 3: 263}  # by highest degree, if all pairs are edges
# The share of pairs up to which a list of edges is the quicker for H0, or the smaller for H1.
FEW_EDGES = {0: 1 / 40, 1: 1 / 8}
# From this many axes a matrix product is the quicker way to the distances, if their table is small.
MANY_AXES, MAX_TABULATED = 24, 6000
AXES_AT_ONCE = 1024  # Ctrl-C is not heard during a product
SHRINK = "lower max_radius or the degrees, take a subsample, or use fs.Alpha in 2 or 3 dimensions"
LARGEST = sys.float_info.max
DISTANCES = Notice(
    "distances_as_points",
    "an outcome looks like a matrix of distances, but its rows are taken as points",
    remedy="for distances use fs.Rips(precomputed=True)",
)


@dataclass(frozen=True)
class Rips(CloudFiltration):
    """Points are joined once their balls touch. Values are radii: half the distance.

    An outcome is an array of shape (m, d), or a file of points.

    Parameters
    ----------
    degrees : tuple of int
        From 0 to 3.
    max_radius : float
        Stop here. Classes that are still alive have death inf.
    precomputed : bool
        Outcomes are distances: a square matrix, a condensed vector as from SciPy's ``pdist``, or
        a SciPy sparse matrix. Points are never joined if their distance is inf, or is not stored.

    Notes
    -----
    Without `max_radius` a cloud may have 500,000 points for H0, 20,000 for H1, 1,063 for H2 and
    263 for H3. In the plane, H0 and H1 take millions. With `max_radius`, any number, if they
    have at most 50 million edges and, above H1, 200 million higher simplices.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Rips().diagrams([[0, 0], [6, 0]])[0].tolist()
    [[0.0, 3.0], [0.0, inf]]
    """

    degrees: tuple[int, ...] = (0, 1)
    max_radius: float = math.inf
    precomputed: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "degrees", check_degrees(self.degrees, highest=3))
        if not (isinstance(self.max_radius, numbers.Real) and self.max_radius >= 0):
            raise ValueError(f"max_radius must be a number of at least 0; got {self.max_radius!r}")
        if not isinstance(self.precomputed, bool | np.bool_):
            raise ValueError(f"precomputed must be True or False; got {self.precomputed!r}")
        object.__setattr__(self, "max_radius", float(self.max_radius))
        object.__setattr__(self, "precomputed", bool(self.precomputed))

    def _diagrams(self, outcome: Any) -> list[Floats]:
        return self._of_distances(outcome) if self.precomputed else self._of_points(outcome)

    def _of_distances(self, outcome: Any) -> list[Floats]:
        reach, highest = min(2 * self.max_radius, LARGEST), max(self.degrees)
        if hasattr(outcome, "tocsr"):
            found = _of_edges(outcome.shape[0], sparse_edges(outcome, reach, MAX_EDGES), highest)
        else:
            found = _of_pairs(dense_matrix(outcome), reach, highest, complete=False)
        return without_noise([pairs / 2 for pairs in found], 0.0)

    def _of_points(self, outcome: Any) -> list[Floats]:
        if hasattr(outcome, "tocsr"):
            raise ValueError(
                "an outcome is a sparse matrix; for distances use fs.Rips(precomputed=True), and "
                "for rows of coordinates pass its toarray()"
            )
        points, highest = check_points(outcome), max(self.degrees)
        scaled, exponent = rescale(points)
        reach = _largest_square(self.max_radius, exponent)
        found = planar_diagrams(scaled, reach, highest) or _of_cloud(scaled, reach, highest)
        radii = [np.ldexp(np.sqrt(squares), exponent - 1) for squares in found]
        return without_noise(radii, resolution(points))

    def _misread(self, outcome: Any) -> Notice | None:
        shape: Any = (
            np.shape(outcome) if not (self.precomputed or hasattr(outcome, "tocsr")) else ()
        )
        if len(shape) != 2 or not shape[0] == shape[1] > 2:
            return None
        table = check_points(outcome)
        hollow = not table.diagonal().any() and table.max() > table.min() == 0
        return DISTANCES if hollow and np.allclose(table, table.T, atol=0) else None

    def _check_stack(self, shape: tuple[int, ...]) -> None:
        if not (self.precomputed and len(shape) == 2):
            super()._check_stack(shape)
        elif shape[1] and (shape[0] == shape[1] or not condensed_points(shape[1])):
            raise ValueError(
                f"outcomes has shape {shape}. If that is one matrix, wrap it in a list; if its "
                "rows are condensed distances, pass a list of them, each as an array"
            )


def _of_cloud(points: Floats, reach: float, highest: int) -> list[Floats]:
    (n_points, n_axes), complete = points.shape, reach == LARGEST
    if complete and n_points > MAX_POINTS[highest]:
        raise ValueError(
            f"{n_points:,} points are over the limit of {MAX_POINTS[highest]:,} for Rips in "
            f"degree {highest} with no max_radius; {SHRINK}"
        )
    if n_axes < MANY_AXES or not 1 < n_points <= MAX_TABULATED:
        return _of_pairs(Cloud(points), reach, highest, complete)
    blocks = (points[:, at : at + AXES_AT_ONCE] for at in range(0, n_axes, AXES_AT_ONCE))
    centred = (block - block.mean(axis=0) for block in blocks)
    table = functools.reduce(operator.iadd, (block @ block.T for block in centred))
    squares_from_products(points, table, reach)
    found = _of_pairs(Matrix(table.reshape(-1), n_points), reach, highest, complete)
    bars = np.concatenate(found)
    remeasure(points, table, bars)
    return np.split(bars, np.cumsum([len(pairs) for pairs in found[:-1]], dtype=int))


def _of_pairs(distances: Distances, reach: float, highest: int, complete: bool) -> list[Floats]:
    """Work from a list of the edges where they are few, or where nothing else will do."""
    n_points = distances.n_points
    n_pairs = math.comb(n_points, 2)
    needs_list = highest not in FEW_EDGES or n_points > MAX_POINTS[highest]
    limit = MAX_EDGES if needs_list else min(MAX_EDGES, int(FEW_EDGES[highest] * n_pairs))
    edges = None if complete and n_pairs > limit else distances.edges(reach, limit)
    if edges is not None or needs_list:
        return _of_edges(n_points, edges, highest)
    if highest == 0 and isinstance(distances, Cloud):
        return _of_edges(n_points, merging_edges(distances, reach), 0)
    return diagrams_in_shells(distances, reach, highest)


def _of_edges(n_points: int, edges: Edges | None, highest: int) -> list[Floats]:
    if edges is None:
        raise ValueError(
            f"the Rips complex of these {n_points:,} points has over {MAX_EDGES:,} edges, which is "
            f"the limit; {SHRINK}"
        )
    return clique_diagrams(np.zeros(n_points), edges, highest, SHRINK)


def _largest_square(radius: float, exponent: int) -> float:
    """The largest squared distance of rescaled points whose radius rounds to this or less."""
    if radius == math.inf:
        return LARGEST
    with np.errstate(over="ignore"):
        distance = float(np.ldexp(radius, 1 - exponent))
    square = min(distance * distance, LARGEST)
    while square < LARGEST and math.sqrt(above := math.nextafter(square, math.inf)) <= distance:
        square = above
    return square
