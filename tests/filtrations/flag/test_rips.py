import pickle

import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close_bars, assert_same_bars, multiset
from scipy.sparse import csr_array
from scipy.spatial.distance import pdist, squareform

import fastsil as fs


def gudhi_rips(distances, max_radius):
    rips = gudhi.RipsComplex(distance_matrix=distances, max_edge_length=2 * max_radius)
    tree = rips.create_simplex_tree(max_dimension=3)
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
    for degree, pairs in fs.Rips((0, 1, 2), max_radius).diagrams(points).items():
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


def test_size_limit_comes_before_the_work():
    points = np.random.default_rng(0).random((5000, 2))
    for rips, cloud in [
        (fs.Rips(), points[:4473]),
        (fs.Rips(max_radius=9), points),
        (fs.Rips(2), points[:671]),
        (fs.Rips(3), points[:188]),
        (fs.Rips(3, max_radius=0), np.vstack([points, points + 1])),
    ]:
        with pytest.raises(ValueError, match="subsample"):
            rips.diagrams(cloud)
    assert len(fs.Rips(max_radius=0.005).diagrams(points)[0]) == 5000


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1], [2, 0]], r"symmetric, but entry \(0, 1\)"),
        ([[0, np.inf], [2, 0]], "symmetric"),
        ([[0, -1], [-1, 0]], "at least 0"),
        ([[0, np.nan], [np.nan, 0]], "nan"),
        ([[1, 0.5], [0.5, 1]], "diagonal"),
        ([1, 2, 3], "squareform"),
        (csr_array([[0, 1], [1, 0]]), "dense"),
    ],
)
def test_bad_distances(matrix, message):
    with pytest.raises(ValueError, match=message):
        fs.Rips(precomputed=True).diagrams(matrix)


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
