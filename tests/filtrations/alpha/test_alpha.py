import pickle
import sys
from fractions import Fraction

import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close_bars, multiset, orbit

import fastsil as fs
from fastsil.filtrations.alpha._plane import triangulate
from fastsil.filtrations.clouds import rescale

ALL = fs.Alpha(degrees=(0, 1, 2))


def gudhi_alpha(points):
    tree = gudhi.AlphaComplex(points=points, precision="exact").create_simplex_tree()
    tree.compute_persistence(persistence_dim_max=True)
    return [np.sqrt(tree.persistence_intervals_in_dimension(d)).reshape(-1, 2) for d in range(3)]


def assert_as_gudhi(points):
    points = np.asarray(points, dtype=float)
    for ours, theirs in zip(ALL.diagrams(points).values(), gudhi_alpha(points), strict=True):
        assert_close_bars(ours, theirs, 1e-13 * np.abs(points).max())


def lattice(side, dimension=2):
    return np.indices((side,) * dimension).reshape(dimension, -1).T.astype(float)


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def circle(n, endpoint=False):
    angles = np.linspace(0, 2 * np.pi, n, endpoint=endpoint)
    return np.column_stack([np.cos(angles), np.sin(angles)])


CLOUDS = {
    "uniform": lambda rng: rng.random((400, 2)),
    "heavy tails": lambda rng: rng.standard_cauchy((300, 2)),
    "pixels": lambda rng: rng.integers(0, 20, (300, 2)),
    "decimals": lambda rng: rng.random((300, 2)).round(1),
    "turned lattice": lambda rng: lattice(12)[rng.random(144) < 0.7] @ rotation(rng.random()),
    "hexagonal": lambda rng: lattice(10) @ [[1, 0], [0.5, 0.75**0.5]] + rng.random(2),
    "rings": lambda rng: np.vstack([circle(24) * r for r in rng.random(4)]),
    "almost a line": lambda rng: rng.random((100, 1)) * rng.random(2) + rng.random(2),
    "line and a point": lambda rng: np.vstack([lattice(99, 1) * [1, 2], rng.random(2)]),
    "parabola": lambda rng: rng.random((200, 1)) ** [1, 2],
    "twins": lambda rng: np.tile(rng.random((60, 2)), (3, 1)) + rng.normal(0, 1e-16, (180, 2)),
    "far away": lambda rng: rng.random((200, 2)) + 1e9,
    "space": lambda rng: rng.random((60, 3)),
    "flat in space": lambda rng: rng.random((40, 3)) * [1, 1, 0],
}


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize("seed", range(3))
def test_equals_gudhi(name, seed):
    assert_as_gudhi(CLOUDS[name](np.random.default_rng(seed)))


@pytest.mark.parametrize("s", [3.5, 4.0, 4.1])
def test_equals_gudhi_on_orbits(s):
    assert_as_gudhi(orbit(s, np.random.default_rng(0)))


@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=40))
def test_equals_gudhi_on_small_integers(points):
    assert_as_gudhi(points)


ANY_FLOAT = st.floats(allow_nan=False, allow_infinity=False)
NEAR_TIES = st.builds(lambda a, b: a / 10 + b * 2.0**-54, st.integers(0, 3), st.integers(-2, 2))


@given(
    st.lists(st.tuples(ANY_FLOAT, ANY_FLOAT), min_size=3, max_size=12)
    | st.lists(st.tuples(NEAR_TIES, NEAR_TIES), min_size=3, max_size=12)
)
def test_mesh_is_delaunay_in_exact_arithmetic(points):
    points = rescale(np.array(points))[0]
    exact = [(Fraction(x), Fraction(y)) for x, y in points.tolist()]
    triangles = triangulate(points)[0].reshape(-1, 4)[:, :3]

    def cross(a, b, o):
        return (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0])

    if not len(triangles):
        assert all(cross(a, b, exact[0]) == 0 for a in exact for b in exact)
        return
    assert len(triangles) == 2 * len(set(exact)) - 2
    for i, j, k in triangles.tolist():
        if i == len(points):
            assert all(cross(exact[j], exact[k], p) <= 0 for p in exact)
            continue
        a, b, c = exact[i], exact[j], exact[k]
        assert cross(a, b, c) > 0
        for p in exact:
            turns = ((a, b, c), (b, c, a), (c, a, b))
            lifted = [
                ((u[0] - p[0]) ** 2 + (u[1] - p[1]) ** 2) * cross(v, w, p) for u, v, w in turns
            ]
            assert sum(lifted) <= 0


@given(st.lists(st.tuples(ANY_FLOAT, ANY_FLOAT), min_size=1, max_size=30))
def test_any_finite_coordinates_give_sound_bars(points):
    diagrams = fs.Alpha().diagrams(np.array(points) / 4)
    assert np.isinf(diagrams[0]).sum() == 1
    assert np.isfinite(diagrams[1]).all()
    assert all((pairs[:, 0] < pairs[:, 1]).all() for pairs in diagrams.values())


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("points", "deaths"),
    [
        ([], []),
        ([0], [np.inf]),
        ([1, 1, 1], [np.inf]),
        ([0, 6], [3, np.inf]),
        ([6, 0, 6, 8, 0], [1, 3, np.inf]),
    ],
)
def test_few_points(points, deaths, dimension):
    cloud = np.reshape(points, (-1, 1)) * np.eye(dimension)[1]
    h0, h1, h2 = ALL.diagrams(cloud).values()
    assert multiset(h0).tolist() == [[0, death] for death in deaths]
    assert h1.shape == h2.shape == (0, 2)


@pytest.mark.parametrize(("step", "angle", "shift"), [(1, 0, 0), (0.1, 0, 0), (0.3, 1, 1e6)])
def test_lattice_has_no_bars_of_rounding_error(step, angle, shift):
    h0, h1 = fs.Alpha().diagrams(lattice(15) * step @ rotation(angle) + shift).values()
    np.testing.assert_allclose(multiset(h0)[:-1], [[0, step / 2]] * 224, atol=1e-9)
    np.testing.assert_allclose(h1, [[step / 2, step / 2**0.5]] * 196, atol=1e-9)


def test_cubic_lattice_has_no_bars_of_rounding_error():
    counts = [len(pairs) for pairs in ALL.diagrams(lattice(4, 3) * 0.1).values()]
    assert counts == [64, 144 - 63, 27]


@pytest.mark.parametrize("n", [7, 12, 101, 1000])
def test_closed_circle_has_one_loop_and_no_twin(n):
    h0, h1 = fs.Alpha().diagrams(circle(n + 1, endpoint=True)).values()
    assert len(h0) == n
    np.testing.assert_allclose(h1, [[np.sin(np.pi / n), 1]])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("scale", [2.0**-900, 2.0**900])
def test_scale_is_exact(scale, dimension):
    points = np.random.default_rng(0).random((30, dimension))
    for degree, pairs in ALL.diagrams(points * scale).items():
        np.testing.assert_array_equal(pairs / scale, ALL.diagrams(points)[degree])


@pytest.mark.parametrize("dimension", [2, 3])
def test_outlier_hides_no_bars(dimension):
    points = np.random.default_rng(0).random((40, dimension))
    with_outlier = fs.Alpha().diagrams(np.vstack([points, np.full(dimension, 1e37)]))
    assert_close_bars(with_outlier[1], fs.Alpha().diagrams(points)[1], 1e-14)


def test_layout_and_type_do_not_matter():
    points = np.random.default_rng(0).integers(0, 255, (80, 2))
    expected = fs.Alpha().diagrams(points)[1]
    frozen = points.astype(float)
    frozen.flags.writeable = False
    for variant in (frozen, points.astype("u1"), np.asfortranarray(points, ">f4"), points[::-1]):
        assert_close_bars(fs.Alpha().diagrams(variant)[1], expected, 1e-12)


def test_reads_files(tmp_path):
    points = np.random.default_rng(0).random((30, 2))
    np.savetxt(tmp_path / "a.csv", points, delimiter=",")
    curves = fs.compute_curves([tmp_path / "a.csv", points], fs.Alpha(), fs.Silhouette())
    np.testing.assert_array_equal(*curves.values)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 0], [1, np.nan]], "row 1"),
        ([[np.inf, 0]], "row 0"),
        (np.zeros((2, 9)), "Transpose"),
        ([1, 2], "shape"),
        ([[1j, 0]], "real"),
        ([[0, 0], [1]], "real"),
        (np.ma.masked_equal([[0, 1], [2, 3]], 3), "masked"),
    ],
)
def test_bad_points(points, message):
    with pytest.raises(ValueError, match=message):
        fs.Alpha().diagrams(points)


def test_one_cloud_is_not_a_batch():
    with pytest.raises(ValueError, match="one cloud"):
        fs.compute_curves(np.zeros((9, 2)), fs.Alpha(), fs.Betti())


@pytest.mark.parametrize("last", [[], [(0, 0)]])
def test_batch_may_start_with_empty_clouds(last):
    curves = fs.compute_curves([[], [], last], fs.Alpha(0), fs.Betti(), [0])
    assert curves.values.ravel().tolist() == [0, 0, len(last)]


@pytest.mark.parametrize("dimension", [2, 3])
def test_needs_no_gudhi(monkeypatch, dimension):
    monkeypatch.setitem(sys.modules, "gudhi", None)
    assert len(ALL.diagrams(np.eye(dimension))[0]) == dimension


def test_pickles():
    assert pickle.loads(pickle.dumps(fs.Alpha([1]))) == fs.Alpha(1)
