import numpy as np
import pytest
from gudhi import representations
from hypothesis import given
from hypothesis import strategies as st
from oracles import tents

import fastsil as fs
from fastsil.core.bars import Bars

ENDS = st.integers(-6, 6).map(float) | st.floats(-9, 9)
DIAGRAMS = st.lists(st.tuples(ENDS, ENDS), max_size=20).map(lambda d: np.reshape(d, (-1, 2)))
GRIDS = st.just(np.arange(-5.0, 6)) | st.lists(ENDS, min_size=1, max_size=12).map(np.unique)


@given(DIAGRAMS, GRIDS, st.integers(1, 8))
def test_landscape_is_the_kth_highest_tent(diagram, grid, level):
    heights = np.vstack([tents(diagram, grid), np.zeros((level, len(grid)))])
    np.testing.assert_array_equal(fs.Landscape(level)(diagram, grid), np.sort(heights, 0)[-level])


@given(DIAGRAMS, GRIDS)
def test_betti_counts_from_birth_until_death(diagram, grid):
    birth, death = diagram.T[:, :, None]
    alive = (birth <= grid) & (grid < death) | (birth >= grid) & (grid > death)
    np.testing.assert_array_equal(fs.Betti()(diagram, grid), alive.sum(axis=0))


def test_equal_gudhi():
    rng = np.random.default_rng(0)
    diagrams = [np.sort(rng.random((n, 2)).round(2)) for n in (300, 1, 5, 40)]
    grid = np.linspace(0, 1, 51)
    summaries = [*map(fs.Landscape, range(1, 7)), fs.Betti()]
    ours = fs.compute_curves(diagrams, fs.Precomputed(), summaries, grid).values
    landscapes = representations.Landscape(6, 51, [0, 1], keep_endpoints=True)
    expected = landscapes.fit_transform(diagrams).reshape(4, 6, 51) / np.sqrt(2)
    np.testing.assert_allclose(ours[:, :6], expected, atol=1e-14)
    betti = representations.BettiCurve(predefined_grid=grid).fit_transform(diagrams)
    np.testing.assert_array_equal(ours[:, 6], betti)


@pytest.mark.parametrize("kind", [fs.Betti, fs.Landscape, fs.Silhouette])
@given(st.lists(DIAGRAMS.map(np.sort), min_size=1, max_size=3), st.integers(1, 4))
def test_shorter_bars_are_left_out(kind, diagrams, least):
    grid, summary = np.arange(-5.0, 6), kind(min_persistence=least)
    expected = [kind()(each[np.ptp(each, axis=1) >= least], grid) for each in diagrams]
    np.testing.assert_array_equal(summary._curves(Bars.from_diagrams(diagrams), grid), expected)
    assert "min_persistence" not in repr(kind())


def test_endless_bars():
    grid = [-2, 0, 2]
    assert fs.Landscape()([[0, np.inf]], grid).tolist() == [0, 0, 0]
    assert fs.Landscape(essential=4)([[0, np.inf], [9, np.inf]], grid).tolist() == [0, 0, 2]
    assert fs.Landscape(essential=-4)([[0, -np.inf]], grid).tolist() == [2, 0, 0]
    assert fs.Betti(min_persistence=9)([[0, np.inf], [0, 8]], grid).tolist() == [0, 1, 1]
    assert fs.Betti()([[0, np.inf]], grid).tolist() == [0, 1, 1]
    assert fs.Betti()([[0, -np.inf], [np.inf, np.inf]], grid).tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    "setting", [{"level": 0}, {"level": 1.5}, {"essential": "keep"}, {"min_persistence": -1}]
)
def test_bad_settings(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        fs.Landscape(**setting)
