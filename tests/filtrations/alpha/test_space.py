"""Points in space, against GUDHI's alpha complex and Dionysus on the whole Čech complex."""

import io
import tarfile
from fractions import Fraction
from functools import cache
from itertools import combinations

import dionysus
import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_close_bars, multiset
from scipy.spatial.transform import Rotation

import fastsil as fs
from fastsil.filtrations.alpha._space import tetrahedralize
from fastsil.filtrations.alpha.filtration import SPACE_SCALE
from fastsil.filtrations.clouds import EPSILON, rescale, resolution, without_noise

ALL = fs.Alpha(degrees=(0, 1, 2))


def gudhi_bars(points):
    tree = gudhi.AlphaComplex(points=points, precision="exact").create_simplex_tree()
    tree.compute_persistence(homology_coeff_field=2, persistence_dim_max=True)
    return [np.sqrt(tree.persistence_intervals_in_dimension(d)).reshape(-1, 2) for d in range(3)]


def determinant(rows):
    if len(rows) == 0:
        return 1
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * determinant(minor) for j, minor in enumerate(minors))


def cech_bars(points):
    """Every subset of up to four points enters with its smallest ball, found in fractions."""
    exact = np.array([list(map(Fraction, point)) for point in points.tolist()])

    @cache
    def squared_radius(simplex):
        if len(simplex) == 1:
            return 0
        sides = exact[list(simplex[1:])] - exact[simplex[0]]
        gram = (sides @ sides.T).tolist()
        halves = [row[i] / 2 for i, row in enumerate(gram)]
        if whole := determinant(gram):
            swapped = ([*gram[:i], halves, *gram[i + 1 :]] for i in range(len(gram)))
            weights = [determinant(rows) / whole for rows in swapped]
            if min(weights) >= 0 and sum(weights) <= 1:
                return np.dot(weights, halves)
        return max(map(squared_radius, combinations(simplex, len(simplex) - 1)))

    simplices = [s for size in range(1, 5) for s in combinations(range(len(exact)), size)]
    levels = sorted(set(map(squared_radius, simplices)))  # Dionysus holds float32, so give it ranks
    filtration = dionysus.Filtration(
        [(list(s), levels.index(squared_radius(s))) for s in simplices]
    )
    filtration.sort()
    found = dionysus.init_diagrams(dionysus.homology_persistence(filtration), filtration)
    radii = {rank: float(level) ** 0.5 for rank, level in enumerate(levels)} | {np.inf: np.inf}
    bars = [[(radii[bar.birth], radii[bar.death]) for bar in diagram] for diagram in found]
    return [np.reshape(pairs, (-1, 2)) for pairs in [*bars, [], []][:3]]


def assert_as(oracle, points):
    """As many bars, once those of rounding error are gone, and each end within a few roundings."""
    points = np.asarray(points, dtype=float)
    expected = without_noise(oracle(points), resolution(points))
    for ours, theirs in zip(ALL.diagrams(points).values(), expected, strict=True):
        np.testing.assert_allclose(np.sort(ours, axis=0), np.sort(theirs, axis=0), rtol=4 * EPSILON)
        assert_close_bars(ours, theirs, 8 * EPSILON * np.abs(points).max())


def lattice(side):
    return np.indices((side,) * 3).reshape(3, -1).T.astype(float)


def turned(points, rng):
    return Rotation.from_quat(rng.normal(size=4)).apply(points)


def sphere(n, rng):
    points = rng.normal(size=(n, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def helix(n, turns, rise):
    angles = np.linspace(0, 2 * np.pi * turns, n, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles), rise * angles])


def skew_lines(n):
    return np.vstack([np.linspace([-1, 0, 0], [1, 0, 0], n), np.linspace([0, -1, 1], [0, 1, 1], n)])


WHOLE_SPHERE = (lattice(19) - 9)[((lattice(19) - 9) ** 2).sum(axis=1) == 81]
CLOUDS = {
    "uniform": lambda rng: rng.random((200, 3)),
    "heavy tails": lambda rng: rng.standard_cauchy((100, 3)) ** 3,
    "voxels": lambda rng: rng.integers(0, 7, (150, 3)),
    "large whole numbers": lambda rng: rng.integers(0, 5, (60, 3)) * 100_003,
    "decimals": lambda rng: (rng.random((100, 3)) * 0.6).round(1),
    "turned lattice": lambda rng: turned(lattice(5)[rng.random(125) < 0.7], rng),
    "shaken lattice": lambda rng: lattice(4) + rng.normal(0, 10.0 ** -rng.integers(3, 12), (64, 3)),
    "close packing": lambda rng: lattice(6)[lattice(6).sum(axis=1) % 2 == 0] * rng.random(),
    "sphere": lambda rng: sphere(80, rng),
    "whole sphere": lambda rng: WHOLE_SPHERE[rng.random(len(WHOLE_SPHERE)) < 0.6],
    "sphere and centre": lambda rng: np.vstack([turned(WHOLE_SPHERE[::2], rng), [0, 0, 0]]),
    "cylinder": lambda rng: np.vstack([helix(12, 1, 0) + np.eye(3)[2] * z for z in rng.random(5)]),
    "helix": lambda rng: helix(60, 3, rng.random()),
    "skew lines": lambda rng: turned(skew_lines(15), rng),
    "tilted plane": lambda rng: rng.integers(0, 12, (70, 2)) @ rng.integers(1, 9, (2, 3)),
    "almost a plane": lambda rng: turned(rng.random((70, 3)) * [1, 1, 0], rng),
    "plane and a point": lambda rng: np.vstack([rng.random((70, 3)) * [0, 1, 1], rng.random(3)]),
    "tilted line": lambda rng: rng.integers(0, 99, (40, 1)) * [1, -2, 3],
    "almost a line": lambda rng: rng.random((50, 1)) * rng.random(3) + rng.random(3),
    "twins": lambda rng: np.tile(rng.random((25, 3)), (3, 1)) + rng.normal(0, 1e-16, (75, 3)),
    "clusters": lambda rng: np.tile(rng.random((5, 3)), (20, 1)) + rng.normal(0, 1e-9, (100, 3)),
    "far away": lambda rng: rng.random((80, 3)) + 1e9,
    "far outliers": lambda rng: np.vstack([rng.random((25, 3)), rng.random((2, 3)) * 1e120]),
    "all scales": lambda rng: rng.normal(size=(20, 3)) * 10.0 ** rng.integers(-60, 60, (20, 1)),
}


@pytest.mark.parametrize("name", CLOUDS)
@pytest.mark.parametrize("seed", range(2))
def test_equals_gudhi(name, seed):
    assert_as(gudhi_bars, CLOUDS[name](np.random.default_rng(seed)))


def test_equals_gudhi_on_real_clouds(shared_data):
    assert_as(gudhi_bars, fs.read_points(shared_data / "clouds" / "2XHE.pdb")[:500])
    with tarfile.open(shared_data / "microglia.tar.xz") as archive:
        cell = next(member for member in archive if member.size > 10_000)
        nodes = np.loadtxt(io.BytesIO(archive.extractfile(cell).read()))
    assert_as(gudhi_bars, nodes[:500, 2:5])


def clouds(coordinates, fewest, most):
    return st.lists(st.tuples(*[coordinates] * 3), min_size=fewest, max_size=most).map(np.array)


SMALL = st.integers(-2, 2).map(float)
ANY_FLOAT = st.floats(allow_nan=False, allow_infinity=False)
NEAR_TIES = st.builds(lambda a, b: a / 10 + b * 2.0**-54, st.integers(0, 2), st.integers(-2, 2))
ON_SPHERE = st.lists(st.sampled_from(WHOLE_SPHERE.tolist()), min_size=4, max_size=8).map(np.array)


@given(clouds(SMALL, 1, 40), st.sampled_from([1, 0.1, 1e-7]), st.sampled_from([0, 0.3, -1e5]))
def test_equals_gudhi_on_ties(points, step, shift):
    assert_as(gudhi_bars, points * step + shift)


@given(clouds(SMALL, 1, 8) | ON_SPHERE, st.sampled_from([1, 0.1]))
def test_equals_dionysus_on_ties(points, step):
    assert_as(cech_bars, points * step)


@given(clouds(ANY_FLOAT, 4, 8) | clouds(NEAR_TIES, 4, 9) | clouds(SMALL, 4, 12) | ON_SPHERE)
def test_mesh_is_delaunay_in_exact_arithmetic(points):
    points = rescale(points)[0] * SPACE_SCALE
    whole = np.array([[int(x * 2.0**400) for x in row] for row in points.tolist()], dtype=object)
    mesh = tetrahedralize(points, 1000)
    infinity = len(points)
    used = (mesh[:, :4] != infinity).any(axis=1)
    for cell in np.flatnonzero(used):
        for i, corner in enumerate(mesh[cell, 4:]):
            assert mesh[corner // 8, 4 + corner % 8] == 8 * cell + i
            ours, theirs = (
                np.delete(mesh[cell, :4], i),
                np.delete(mesh[corner // 8, :4], corner % 8),
            )
            assert set(ours) == set(theirs)
    if used.any():
        assert {tuple(whole[i]) for i in mesh[:, :4].flat if i < infinity} == set(map(tuple, whole))
    for corners in mesh[mesh[:, :4].max(axis=1, initial=0) < infinity, :4]:
        assert determinant((whole[corners[:3]] - whole[corners[3]]).tolist()) > 0
        for point in whole:
            assert determinant([[*ray, ray @ ray] for ray in whole[corners] - point]) <= 0


@given(clouds(ANY_FLOAT, 1, 20))
def test_any_finite_coordinates_give_sound_bars(points):
    diagrams = ALL.diagrams(points / 4)
    assert [np.isinf(pairs).sum() for pairs in diagrams.values()] == [1, 0, 0]
    assert all((pairs[:, 0] < pairs[:, 1]).all() for pairs in diagrams.values())


@pytest.mark.parametrize("turn", [False, True])
@pytest.mark.parametrize(
    ("step", "shift"), [(1, 0), (0.1, 0), (0.3, 1e6), (1e-200, 0), (7e90, 1e95)]
)
def test_lattice_has_no_bars_of_rounding_error(step, shift, turn):
    points = (lattice(9) - 4) * step
    points = turned(points, np.random.default_rng(0)) if turn else points
    h0, h1, h2 = (pairs / step for pairs in ALL.diagrams(points + shift).values())
    np.testing.assert_allclose(multiset(h0)[:-1], [[0, 0.5]] * 728, atol=1e-8)
    np.testing.assert_allclose(h1, [[0.5, 0.5**0.5]] * (3 * 8 * 81 - 728), atol=1e-8)
    np.testing.assert_allclose(h2, [[0.5**0.5, 0.75**0.5]] * 512, atol=1e-8)


@pytest.mark.parametrize("shift", [0, 5, 1e6])
def test_round_and_flat_shapes_have_no_bars_of_rounding_error(shift):
    rng = np.random.default_rng(0)

    def counts(points):
        return [len(pairs) for pairs in ALL.diagrams(turned(points, rng) + shift).values()]

    assert counts(sphere(1000, rng))[2] == 1
    assert counts(helix(300, 1, 0)) == [300, 1, 0]
    assert counts(rng.random((300, 3)) * [1, 0, 0]) == [300, 0, 0]
    assert counts(lattice(12) * [1, 1, 0]) == [144, 121, 0]


@pytest.mark.parametrize("seed", range(20))
def test_whole_radius_is_exact(seed):
    """Or else a Betti curve at that radius would depend on the rounding."""
    points = np.random.default_rng(seed).permutation(WHOLE_SPHERE)[:30]
    assert ALL.diagrams(points)[2][:, 1].tolist() == [9]


@pytest.mark.parametrize("axis", range(3))
def test_constant_column_changes_nothing(axis):
    points = np.random.default_rng(0).random((50, 2))
    for degree, pairs in ALL.diagrams(np.insert(points, axis, 0.7, axis=1)).items():
        np.testing.assert_array_equal(pairs, ALL.diagrams(points)[degree])


def test_order_and_repeats_change_nothing():
    rng = np.random.default_rng(0)
    points = rng.random((800, 3))
    expected = ALL.diagrams(points)
    for degree, pairs in ALL.diagrams(rng.permutation(np.tile(points, (2, 1)))).items():
        np.testing.assert_allclose(multiset(pairs), multiset(expected[degree]), 1e-15)
