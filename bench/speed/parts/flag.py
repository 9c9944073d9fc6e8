"""Rips and clique complexes, from points or distances to diagrams, on one core."""

from functools import partial

import numpy as np
import redzed_tda
from ripser import ripser
from scipy.cluster.hierarchy import linkage
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

import fastsil as fs
from bench.speed.races import Entry, Race, run_races
from bench.timing import pinned, race

REDZED, SCIPY = "redzed-tda", "SciPy's single linkage"


def uniform(*shape):
    return np.random.default_rng(0).random(shape)


def normal(*shape):
    return np.random.default_rng(1).normal(size=shape)


def sphere(n_points, n_axes, noise=0.0):
    points = np.random.default_rng(0).normal(size=(n_points, n_axes))
    return points / np.linalg.norm(points, axis=1, keepdims=True) + noise * normal(*points.shape)


def network():
    """One less the correlations of 200 series, which five hidden signals tie together."""
    rng = np.random.default_rng(0)
    series = rng.normal(size=(200, 5)) @ rng.normal(size=(5, 150)) + 3 * rng.normal(size=(200, 150))
    return squareform(squareform(1 - np.corrcoef(series), checks=False))


def in_float32(pairs):
    pairs = np.asarray(pairs, dtype=np.float32)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    return pairs[np.lexsort(pairs.T)]


def same_bars(scale):
    """The peers give distances, in float32."""

    def check(ours, theirs):
        for pairs, expected in zip(ours.values(), theirs, strict=True):
            np.testing.assert_allclose(in_float32(scale * pairs), in_float32(expected), rtol=1e-6)

    return check


def by_product(points):
    products = points @ points.T
    norms = products.diagonal()
    return np.sqrt(np.maximum(norms[:, None] + norms - 2 * products, 0))


def against_redzed(outcome, highest=1, precomputed=False):
    """It takes distances, and gets them by the quickest of its own function, SciPy and BLAS."""
    rips = fs.Rips(range(highest + 1), precomputed=precomputed)
    measure = np.asarray
    if not precomputed:
        ways = redzed_tda.pairwise_distances, pdist, by_product
        with pinned():
            measure = ways[np.argmin(race(*(partial(way, outcome) for way in ways)))]
    return Race(
        lambda: rips.diagrams(outcome),
        lambda: redzed_tda.rips(measure(outcome), highest),
        same_bars(2),
    )


def against_ripser(points, highest, radius):
    """Unlike redzed-tda it takes a sparse matrix, which a k-d tree makes for it."""
    rips = fs.Rips(range(highest + 1), radius)
    return Race(
        lambda: rips.diagrams(points),
        lambda: ripser(neighbours(points, radius), highest, distance_matrix=True)["dgms"],
        same_bars(2),
    )


def neighbours(points, radius):
    tree = KDTree(points)
    return tree.sparse_distance_matrix(tree, 2 * radius, output_type="coo_matrix")


def sparse_distances(_):
    matrix = neighbours(uniform(20_000, 3), 0.03).tocsr()
    return Race(
        lambda: fs.Rips(precomputed=True).diagrams(matrix),
        lambda: ripser(matrix, distance_matrix=True)["dgms"],
        same_bars(2),
    )


def against_linkage(outcome):
    def check(ours, theirs):
        np.testing.assert_allclose(2 * ours[0][:-1, 1], theirs[:, 2], rtol=1e-14)

    rips = fs.Rips(0, precomputed=outcome.ndim == 1)
    return Race(lambda: rips.diagrams(outcome), lambda: linkage(outcome, "single"), check)


def cliques(highest):
    """Our side includes making the graph from the matrix."""
    matrix, filtration = network(), fs.GraphSublevel(range(highest + 1), cliques=True)
    return Race(
        lambda: filtration.diagrams(fs.Graph.from_sparse(matrix, weighted=True)),
        lambda: redzed_tda.rips(matrix, highest),
        same_bars(1),
    )


def rips_entry(work, target, make, highest=1, precomputed=False):
    degrees = "H0 and H1" if highest == 1 else f"H0 to H{highest}"
    return Entry(
        f"Rips {degrees}, {work}",
        REDZED,
        target,
        lambda data: against_redzed(make(data), highest, precomputed),
    )


ENTRIES = [
    rips_entry("1,000 points in 2-D", 3, lambda _: uniform(1000, 2)),
    rips_entry("1,000 points in 3-D", 3, lambda _: uniform(1000, 3)),
    rips_entry("noisy circle, 1,000 points", 3, lambda _: sphere(1000, 2, noise=0.1)),
    rips_entry("the dragon", 3, lambda data: np.loadtxt(data / "clouds" / "dragon2000.txt")),
    rips_entry("1,000 points in 5-D", 1.3, lambda _: uniform(1000, 5)),
    rips_entry("500 points in 50-D", 1.3, lambda _: normal(500, 50)),
    rips_entry("100 points in 3-D", 1.3, lambda _: uniform(100, 3)),
    rips_entry("400 points in 512-D", 1.3, lambda _: normal(400, 512)),
    rips_entry("400 points in 768-D", 1.3, lambda _: normal(400, 768)),
    rips_entry("10³ lattice", 1, lambda _: np.indices((10,) * 3, float).reshape(3, -1).T),
    rips_entry("1,000² matrix", 1, lambda _: squareform(pdist(uniform(1000, 3))), 1, True),
    rips_entry("random distances, 400 points", 1, lambda _: uniform(400 * 399 // 2), 1, True),
    Entry("cliques H0 and H1, 200-node correlation network", REDZED, 1.3, lambda _: cliques(1)),
    Entry("cliques H0 to H2, the same network", REDZED, 1, lambda _: cliques(2)),
    Entry("Rips H0, 3,000 points in 3-D", SCIPY, 3, lambda _: against_linkage(uniform(3000, 3))),
    Entry("Rips H0, their distances", SCIPY, 1, lambda _: against_linkage(pdist(uniform(3000, 3)))),
    rips_entry("200 points in 3-D", 0.9, lambda _: uniform(200, 3), 2),
    rips_entry("200 points on a sphere", 0.9, lambda _: sphere(200, 3), 2),
    rips_entry("200 points in 50-D", 0.9, lambda _: normal(200, 50), 2),
    rips_entry("80 points on a 3-sphere", 0.9, lambda _: sphere(80, 4), 3),
    Entry(
        "Rips H0 and H1, 20,000 points in 3-D, max_radius 0.03",
        "ripser",
        1,
        lambda _: against_ripser(uniform(20_000, 3), 1, 0.03),
    ),
    Entry("Rips H0 and H1, their sparse distances", "ripser", 1, sparse_distances),
    Entry(
        "Rips H0 to H2, 5,000 points in 3-D, max_radius 0.06",
        "ripser",
        1,
        lambda _: against_ripser(uniform(5000, 3), 2, 0.06),
    ),
]


def run(options):
    run_races(ENTRIES, options)
