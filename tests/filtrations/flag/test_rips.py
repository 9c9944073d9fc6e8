import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close_bars, assert_same_bars, multiset
from ripser import ripser
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import fastsil as fs
from fastsil.filtrations._interrupt import interrupt_on
from fastsil.filtrations.flag import rips


def gudhi_rips(distances, max_radius):
    complex_ = gudhi.RipsComplex(distance_matrix=distances, max_edge_length=2 * max_radius)
    tree = complex_.create_simplex_tree(max_dimension=3)
    tree.compute_persistence(2, persistence_dim_max=tree.dimension() < 3)
    return [np.reshape(tree.persistence_intervals_in_dimension(d), (-1, 2)) / 2 for d in range(3)]


@pytest.mark.parametrize("dimension", [1, 2, 3, 7])
@pytest.mark.parametrize("max_radius", [np.inf, 0.9, 0.3, 0])
def test_equals_gudhi_to_the_last_digit(dimension, max_radius):
    points = np.random.default_rng(dimension).normal(size=(30, dimension))
    distances = squareform(pdist(points))
    from_points = fs.Rips((0, 1, 2), max_radius).diagrams(points)
    from_matrix = fs.Rips((0, 1, 2), max_radius, precomputed=True).diagrams(distances)
    for degree, expected in enumerate(gudhi_rips(distances, max_radius)):
        assert_close_bars(from_points[degree], expected, 1e-15)
        assert_same_bars(from_matrix[degree], expected)


@given(
    st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=14),
    st.sampled_from([0, 0.5, 1, np.inf]),
)
def test_ties_and_duplicates(points, max_radius):
    expected = gudhi_rips(squareform(pdist(points)), max_radius)
    for highest in range(3):
        for degree, pairs in fs.Rips(range(highest + 1), max_radius).diagrams(points).items():
            assert_same_bars(pairs, expected[degree])


@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
@pytest.mark.parametrize("max_radius", [3, np.inf])
def test_values_are_radii(scale, max_radius):
    h0 = fs.Rips(max_radius=max_radius * scale).diagrams([[0, 0], [6 * scale, 0]])[0]
    assert multiset(h0 / scale).tolist() == [[0, 3], [0, np.inf]]


@pytest.mark.parametrize("precomputed", [False, True])
@pytest.mark.parametrize("n", [0, 1])
def test_few_points(n, precomputed):
    h0, h1 = fs.Rips(precomputed=precomputed).diagrams([[0]] * n).values()
    assert (h0.shape, h1.shape) == ((n, 2), (0, 2))


def test_lattice_has_no_bars_of_rounding_error():
    points = np.indices((7, 7)).reshape(2, -1).T @ [[0.06, 0.08], [-0.08, 0.06]] + 100
    np.testing.assert_allclose(fs.Rips().diagrams(points)[1], [[0.05, 0.005**0.5]] * 36)


def test_infinite_distance_never_joins():
    square = squareform([2, np.inf, 2, 2, np.inf, 2])
    assert fs.Rips(precomputed=True).diagrams(square)[1].tolist() == [[1, np.inf]]


def circle(rng, n):
    angles = rng.uniform(0, 2 * np.pi, n)
    return np.column_stack([np.cos(angles), np.sin(angles)])


CLOUDS = {
    "plane": lambda rng: rng.random((300, 2)),
    "noisy circle": lambda rng: circle(rng, 200) + rng.normal(0, 0.05, (200, 2)),
    "small and large loops": lambda rng: np.vstack([circle(rng, 200) / 99, circle(rng, 9)]),
    "far clusters": lambda rng: rng.random((280, 2)) + 50 * circle(rng, 7).repeat(40, axis=0),
    "outlier": lambda rng: np.vstack([rng.random((200, 3)), [[1e9, 0, 0]]]),
    "lattice": lambda rng: rng.permutation(np.indices((6, 6, 6)).reshape(3, -1).T),
    "duplicates": lambda rng: rng.integers(0, 6, (200, 2)),
    "one place": lambda rng: np.ones((70, 4)),
    "simplex": lambda rng: np.eye(70),
    "corners of a cube": lambda rng: rng.integers(0, 2, (150, 10)),
    "some axes": lambda rng: rng.normal(size=(100, 16)),
    "many axes": lambda rng: rng.normal(size=(150, 53)),
}


@pytest.mark.parametrize("share", [0.03, 0.4, 1])
@pytest.mark.parametrize("name", CLOUDS)
def test_larger_clouds_equal_ripser(name, share):
    """Ripser has float32, so it is given ranks. The radius is that of an edge, which counts."""
    points = CLOUDS[name](np.random.default_rng(0))
    radii, ranks = np.unique(pdist(points) / 2, return_inverse=True)
    last = np.quantile(ranks, share, method="lower")
    found = ripser(squareform(ranks + 1.0), thresh=last + 1, distance_matrix=True)["dgms"]
    values = np.concatenate([[0], radii, [np.inf]])
    expected = [values[np.minimum(pairs, len(values) - 1).astype(int)] for pairs in found]
    radius = radii[last] if share < 1 else np.inf
    for degrees in [(0,), (0, 1)]:
        for outcome in (points, pdist(points)):
            diagrams = fs.Rips(degrees, radius, precomputed=outcome.ndim == 1).diagrams(outcome)
            for degree, pairs in diagrams.items():
                assert_same_bars(pairs, expected[degree])


WIDE_CLOUDS = {
    "far from the origin": lambda rng: rng.normal(1e9, 1, (60, 300)),
    "tight clusters": lambda rng: rng.normal(rng.normal(size=(5, 40)).repeat(12, axis=0), 1e-9),
    "duplicates": lambda rng: rng.normal(size=(20, 64))[rng.integers(0, 20, 60)],
    "outlier": lambda rng: rng.normal(size=(60, 30)) * np.r_[1e12, np.ones(59)][:, None],
    "ties": lambda rng: rng.integers(0, 2, (60, 100)),
    "several products": lambda rng: rng.random((30, 2500)),
}


@pytest.mark.parametrize("name", WIDE_CLOUDS)
def test_a_matrix_product_loses_no_digit(monkeypatch, name):
    points = WIDE_CLOUDS[name](np.random.default_rng(0))
    radii = np.quantile(pdist(points) / 2, [0.05, 0.3], method="lower")
    filtrations = [fs.Rips(range(top), r) for top in (1, 2, 3) for r in (*radii, np.inf)]
    by_product = [filtration.diagrams(points) for filtration in filtrations]
    monkeypatch.setattr(rips, "MAX_TABULATED", 0)
    for filtration, found in zip(filtrations, by_product, strict=True):
        for degree, expected in filtration.diagrams(points).items():
            assert_same_bars(found[degree], expected)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_sphere_has_one_long_bar_in_its_degree(degree):
    points = np.random.default_rng(0).normal(size=(50, degree + 1))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    expected = ripser(points, maxdim=3)["dgms"]
    diagrams = fs.Rips(range(4)).diagrams(points)
    for each, pairs in diagrams.items():
        np.testing.assert_allclose(multiset(pairs), multiset(expected[each]) / 2, rtol=1e-6)
    assert np.ptp(diagrams[degree], axis=1).max() > 0.05


def test_many_points_with_few_edges():
    side = 300
    lattice = np.random.default_rng(0).permutation(np.indices((side, side)).reshape(2, -1).T)
    h0, h1, h2 = fs.Rips((0, 1, 2), max_radius=1).diagrams(lattice).values()
    assert h0.tolist() == [[0, 0.5]] * (side**2 - 1) + [[0, np.inf]]
    assert h1.tolist() == [[0.5, 0.5**0.5]] * (side - 1) ** 2
    assert h2.shape == (0, 2)


@pytest.mark.parametrize(("degree", "n_points"), [(0, 500_001), (1, 20_001), (2, 1064), (3, 264)])
def test_too_many_points(degree, n_points):
    with pytest.raises(ValueError, match=r"limit.*subsample"):
        fs.Rips(degree).diagrams(np.arange(n_points)[:, None])


@pytest.mark.parametrize("degree", [2, 3])
def test_the_limit_on_points_is_that_on_simplices(degree):
    most = rips.MAX_POINTS[degree]
    assert fs.Rips(degree, 1).diagrams(np.zeros((most, 1)))[degree].shape == (0, 2)
    with pytest.raises(ValueError, match=r"cliques.*subsample"):
        fs.Rips(degree, 1).diagrams(np.zeros((most + 1, 1)))


def test_only_edges_within_the_radius_count(monkeypatch):
    monkeypatch.setattr(rips, "MAX_EDGES", 99)
    monkeypatch.setattr(rips, "MAX_POINTS", {0: 50, 1: 50})
    line = np.arange(100.0)[:, None]
    for outcome in (line, pdist(line), csr_array(squareform(pdist(line)))):
        precomputed = outcome is not line
        assert len(fs.Rips((0, 1), 0.5, precomputed).diagrams(outcome)[0]) == 100
        with pytest.raises(ValueError, match=r"over 99 edges.*max_radius"):
            fs.Rips((0, 1), 1, precomputed).diagrams(outcome)


@pytest.mark.parametrize(
    ("degree", "shape"), [(0, (200_000, 1)), (1, (5000, 20)), (2, (1000, 300))]
)
def test_a_thread_can_be_stopped_within_the_kernel(degree, shape):
    points = np.random.default_rng(0).random(shape)
    stop = threading.Event()
    stop.set()
    with ThreadPoolExecutor(1, initializer=interrupt_on, initargs=[stop]) as pool:
        error = pool.submit(fs.Rips(degree).diagrams, points).exception()
    assert isinstance(error, KeyboardInterrupt)


def test_sparse_points_are_refused():
    with pytest.raises(ValueError, match="precomputed=True"):
        fs.Rips().diagrams(csr_array(np.eye(3)))


def test_distances_taken_for_points_warn():
    with pytest.warns(UserWarning, match="precomputed"):
        fs.Rips().diagrams(squareform([3, 4, 5]))


@pytest.mark.parametrize(
    "setting", [{"max_radius": -1}, {"max_radius": np.nan}, {"precomputed": "no"}, {"degrees": 4}]
)
def test_bad_settings(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        fs.Rips(**setting)


def test_pickles():
    assert pickle.loads(pickle.dumps(fs.Rips([1], 2))) == fs.Rips(1, 2.0)
