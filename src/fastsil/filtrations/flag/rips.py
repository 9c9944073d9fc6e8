"""The Vietoris-Rips filtration, through ripser."""

import math
import numbers
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats, as_floats, check_points
from fastsil.filtrations.base import check_degrees
from fastsil.filtrations.clouds import CloudFiltration, rescale, resolution, without_noise

# Ripser lists every simplex of the highest degree, and ends the process if memory runs out.
MAX_EDGES = 10_000_000  # also keeps their ranks below 2**24, where float32 is exact
MAX_SIMPLICES = 50_000_000
MAX_INDEX = 2**55  # ripser numbers all possible simplices, present or not
SHRINK = "lower max_radius or the degrees, take a subsample, or use fs.Alpha in 2 or 3 dimensions"

Indexes = NDArray[np.intp]


@dataclass(frozen=True)
class Rips(CloudFiltration):
    """Points are joined once their balls touch. Values are radii: half the distance.

    An outcome is an array of shape (m, d), or a CSV or NPY file of one.

    Parameters
    ----------
    degrees : tuple of int
        From 0 to 3.
    max_radius : float
        Stop here. Classes that are still alive have death inf.
    precomputed : bool
        Outcomes are square matrices of distances, with inf for points that are never joined.

    Notes
    -----
    A cloud may have 10 million edges, and 50 million simplices in each degree from 2 up. Without
    `max_radius` that is 4,472 points up to H1, 670 for H2 and 187 for H3.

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
        if self.precomputed:
            table, noise = _check_distances(outcome), 0.0
            first, second, radii = _edges_of_matrix(table, self.max_radius)
        else:
            table = check_points(outcome)
            _warn_of_distances(table)
            first, second, radii = _edges_of_points(table, self.max_radius)
            noise = resolution(table)
        _check_simplices(len(table), first, second, max(self.degrees))
        return without_noise(_ripser(len(table), first, second, radii, max(self.degrees)), noise)


def _check_distances(outcome: Any) -> Floats:
    if hasattr(outcome, "toarray") or np.ma.is_masked(outcome):
        raise ValueError("distances must be a dense array, with inf for points never joined")
    matrix = as_floats(outcome, "distances")
    if matrix.shape == (0,):
        return np.empty((0, 0))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"with precomputed=True an outcome is a square matrix; got shape {matrix.shape}. "
            "scipy.spatial.distance.squareform expands the result of pdist"
        )
    # Matrices made from products, such as 1 - correlation, are off by rounding in float32.
    slack = 1e-6 * np.max(matrix, where=np.isfinite(matrix), initial=0)
    with np.errstate(invalid="ignore"):
        faults = {
            "numbers of at least 0": ~(matrix >= -slack),
            "0 on the diagonal": np.diag(matrix.diagonal() > slack),
            "symmetric": np.abs(matrix - matrix.T) > slack,
        }
    for rule, broken in faults.items():
        if broken.any():
            i, j = np.unravel_index(broken.argmax(), broken.shape)
            raise ValueError(f"distances must be {rule}, but entry ({i}, {j}) is {matrix[i, j]}")
    return matrix


def _warn_of_distances(points: Floats) -> None:
    hollow = points.shape[0] == points.shape[1] > 2 and not points.diagonal().any()
    if hollow and points.max() > points.min() == 0 and np.allclose(points, points.T, atol=0):
        warnings.warn(
            "an outcome looks like a matrix of distances, but its rows are taken as points; "
            "for distances use fs.Rips(precomputed=True)",
            stacklevel=2,
        )


def _check_edges(count: int) -> None:
    if count > MAX_EDGES:
        raise ValueError(
            f"the Rips complex has {count:,} edges, over the limit of {MAX_EDGES:,}; {SHRINK}"
        )


def _edges_of_matrix(matrix: Floats, max_radius: float) -> tuple[Indexes, Indexes, Floats]:
    joined = np.triu((matrix <= 2 * max_radius) & np.isfinite(matrix), 1)
    _check_edges(int(joined.sum()))
    first, second = joined.nonzero()
    return first, second, np.maximum(matrix[first, second] / 2, 0)


def _edges_of_points(points: Floats, max_radius: float) -> tuple[Indexes, Indexes, Floats]:
    from scipy.spatial import KDTree
    from scipy.spatial.distance import pdist

    scaled, exponent = rescale(points)
    if max_radius == math.inf or len(points) < 2:
        _check_edges(math.comb(len(points), 2))
        first, second = np.triu_indices(len(points), 1)
        return first, second, np.ldexp(pdist(scaled), exponent - 1)
    tree = KDTree(scaled)
    with np.errstate(over="ignore"):  # a little further, so that the tree's rounding loses nothing
        reach = np.ldexp(max_radius, 1 - exponent) * (1 + 1e-9)
    _check_edges((int(tree.count_neighbors(tree, reach)) - len(points)) // 2)
    first, second = tree.query_pairs(reach, output_type="ndarray").T
    squares = sum((column[first] - column[second]) ** 2 for column in scaled.T)
    radii = np.ldexp(np.sqrt(squares), exponent - 1)
    near = radii <= max_radius
    return first[near], second[near], radii[near]


def _check_simplices(n_points: int, first: Indexes, second: Indexes, highest: int) -> None:
    from scipy.special import comb

    if math.comb(n_points, highest + 2) >= MAX_INDEX:
        raise ValueError(
            f"{n_points:,} points are too many for ripser in degree {highest}; lower the degrees, "
            "take a subsample, or use fs.Alpha in 2 or 3 dimensions"
        )
    neighbours = np.bincount(first, minlength=n_points) + np.bincount(second, minlength=n_points)
    for degree in range(2, highest + 1):
        count = comb(neighbours, degree).sum() / (degree + 1)
        if count > MAX_SIMPLICES:
            raise ValueError(
                f"the Rips complex may have {count:,.0f} simplices of dimension {degree}, over "
                f"the limit of {MAX_SIMPLICES:,}; {SHRINK}"
            )


def _ripser(
    n_points: int, first: Indexes, second: Indexes, radii: Floats, highest: int
) -> list[Floats]:
    """Ripser works in float32. It gets the radii's ranks, so the bars keep all their digits."""
    if not len(radii):
        return [np.tile([0, np.inf], (n_points, 1))] + [np.empty((0, 2))] * highest
    from ripser import ripser
    from scipy.sparse import coo_matrix

    levels, ranks = np.unique(radii, return_inverse=True)
    matrix = coo_matrix(((ranks + 1).astype(np.float32), (first, second)), (n_points, n_points))
    # With every edge present, the dense code is the faster.
    matrix = (matrix + matrix.T).toarray() if len(radii) == math.comb(n_points, 2) else matrix
    found = ripser(matrix, maxdim=highest, distance_matrix=True)["dgms"]
    values = np.concatenate([[0], levels, [np.inf]])
    return [values[np.minimum(pairs, len(values) - 1).astype(np.intp)] for pairs in found]
