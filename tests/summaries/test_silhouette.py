"""Silhouettes against the direct formula."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import tents

import fastsil as fs


def formula(diagram, grid, power):
    diagram = np.asarray(diagram, dtype=float)
    lengths = np.abs(diagram[:, 1] - diagram[:, 0])
    counted = (lengths > 0) & np.isfinite(lengths)
    if not counted.any():
        return np.zeros(len(grid))
    weights = (lengths[counted] / lengths[counted].max()) ** power
    return weights @ tents(diagram[counted], grid) / weights.sum()


def assert_close_to_peak(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-10 * expected.max())
    assert (actual >= 0).all()


@st.composite
def cases(draw):
    """A diagram and a grid: whole or real, near 0 or far from it, on even or uneven grids."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_bars = draw(st.sampled_from([1, 3, 30, 100, 3000]))
    births = rng.uniform(0, 250, n_bars)
    lengths = rng.exponential(draw(st.sampled_from([0.01, 2, 40])), n_bars)
    diagram = np.column_stack([births, np.minimum(births + lengths, 255)])
    if draw(st.booleans()):
        diagram = np.ceil(diagram)
    grids = [np.linspace(0, 255, 100), np.arange(-3, 260, 0.5), np.unique(rng.uniform(0, 255, 80))]
    grid = grids[draw(st.integers(0, 2))]
    scale, shift = draw(
        st.sampled_from([(1, 0), (1, 0), (1, 0), (257, 0), (1, 1e9), (1e-9, -1e-7)])
    )
    order = draw(st.sampled_from([1, -1]))
    return (scale * diagram + shift)[:, ::order], np.unique(scale * grid + shift)


@pytest.mark.parametrize("power", [0, 0.1, 1, 3, 200])
@given(cases())
def test_equals_the_formula_and_is_zero_outside_its_bars(power, case):
    diagram, grid = case
    curve = fs.Silhouette(power)(diagram, grid)
    assert_close_to_peak(curve, formula(diagram, grid, power))
    assert not curve[tents(diagram, grid).max(axis=0) == 0].any()


@pytest.mark.parametrize("stray", [(3, 7.5), (3.25, 7), (-1, 7), (3, 256), (3, 1e300)])
def test_one_bar_off_the_8_bit_lattice_still_counts(stray):
    diagram = [*[(i, i + 9) for i in range(100)], stray]
    grid = np.linspace(-2, 260, 500)
    assert_close_to_peak(fs.Silhouette()(diagram, grid), formula(diagram, grid, 1))


@pytest.mark.parametrize("n_copies", [1, 100])
@pytest.mark.parametrize(
    ("silhouette", "diagram", "expected"),
    [
        (fs.Silhouette(), [[0, 2]], [0, 1, 0, 0]),
        (fs.Silhouette(), [[1, 1]], [0, 0, 0, 0]),
        (fs.Silhouette(0), [[0, 2], [1, 1]], [0, 1, 0, 0]),
        (fs.Silhouette(), [[0, np.inf]], [0, 0, 0, 0]),
        (fs.Silhouette(essential=4), [[0, np.inf]], [0, 1, 2, 1]),
        (fs.Silhouette(essential=0), [[4, -np.inf]], [0, 1, 2, 1]),
        (fs.Silhouette(essential=1), [[3, np.inf]], [0, 0, 0, 0]),
    ],
)
def test_known_answers(silhouette, diagram, expected, n_copies):
    assert silhouette(diagram * n_copies, [0, 1, 2, 3]).tolist() == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fs.Silhouette(-1), "power"),
        (lambda: fs.Silhouette(np.nan), "power"),
        (lambda: fs.Silhouette(essential=np.inf), "essential"),
        (lambda: fs.Silhouette(2, weight=max), "not both"),
        (lambda: fs.Silhouette(weight=lambda b, d: b - d)([[0, 1]], [0]), "at least 0"),
        (lambda: fs.Silhouette(weight=lambda b, d: print)([[0, 1]], [0]), "cannot compile"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def arctangent(birth, death):
    return math.atan(abs(death - birth)) / (1 + abs(birth))


@given(cases())
def test_a_users_own_weight(case):
    diagram, grid = case
    weights = np.array([arctangent(*bar) for bar in diagram])
    expected = weights @ tents(diagram, grid) / (weights.sum() or 1)
    silhouette = pickle.loads(pickle.dumps(fs.Silhouette(weight=arctangent)))
    assert_close_to_peak(silhouette(diagram, grid), expected)


def test_the_scans_give_the_check_values(shared_data):
    def mean_curve(folder):
        scans = (fs.read_image(path, channel=0) for path in (shared_data / "ct" / folder).iterdir())
        grid = np.linspace(0, 255, 100)
        return fs.compute_curves(scans, fs.Cubical(), fs.Silhouette(0.1), grid).values.mean(axis=0)

    (difference,) = (mean_curve("non-COVID") - mean_curve("COVID")) / 255
    assert (difference.argmax(), difference.argmin()) == (29, 83)
    np.testing.assert_allclose(difference[[29, 83]], [5.2473642e-4, -9.3348784e-4], rtol=1e-7)
