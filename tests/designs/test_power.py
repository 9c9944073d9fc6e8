import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.power import TTestIndPower, TTestPower

import fastsil as fs
import tate

ROWS = np.arange(400)


@pytest.fixture(scope="module")
def pilot():
    return np.random.default_rng(0).normal(size=(400, 1))


@pytest.mark.parametrize("copies", [1, 3])
def test_one_point_has_the_t_tests_power_however_often_a_unit_is_copied(pilot, copies):
    rows, sizes = ROWS.repeat(copies), [10, 30, 90]
    arm = np.where(rows % 2, "drug", "saline")
    table = tate.power(pilot[rows], arm, sizes=sizes, effect=[0.6], clusters=rows, random_state=0)
    expected = [TTestIndPower().power(0.6 / pilot.std(), size, 0.05) for size in sizes]
    assert table["size"].tolist() == sizes
    assert_allclose(table["power"], expected, atol=0.04)


def test_a_large_pilot_is_drawn_from_in_part(pilot, monkeypatch):
    monkeypatch.setattr("tate.designs.power.MOST_DRAWN_FROM", 300)
    table = tate.power(pilot, ROWS % 2, sizes=[30], effect=[0.6], random_state=0)
    assert_allclose(table["power"], TTestIndPower().power(0.6 / pilot.std(), 30, 0.05), atol=0.1)


def test_a_paired_pilot_plans_a_paired_study(pilot):
    options = {"sizes": 30, "effect": [0.6], "clusters": ROWS // 2, "random_state": 0}
    table = tate.power(pilot + ROWS[:, None] // 2, ROWS % 2, **options)
    spread = (pilot[1::2] - pilot[::2]).std()
    assert_allclose(table["power"], TTestPower().power(0.6 / spread, 30, 0.05), atol=0.04)


def test_the_pilots_own_difference_comes_with_a_warning(pilot):
    curves, options = pilot + ROWS[:, None] % 2, {"sizes": [12], "random_state": 0}
    with pytest.warns(tate.EstimationWarning, match="flatters.*effect=0.5"):
        whole = tate.power(curves, ROWS % 2, **options)
    gap = curves[1::2].mean(axis=0) - curves[::2].mean(axis=0)
    assert_allclose(whole["power"], tate.power(curves, ROWS % 2, effect=gap, **options)["power"])
    assert 0.04 < tate.power(curves, ROWS % 2, effect=0, **options)["power"][0] <= 0.05


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
def test_the_power_is_that_of_the_test_which_will_be_run():
    """On skewed curves that test is cautious."""
    rng, arm = np.random.default_rng(0), np.arange(20) % 2
    pool, gap = rng.exponential(size=(2000, 30)) ** 2, np.full(30, 1.2)
    planned = tate.power(pool, np.arange(2000) % 2, sizes=10, effect=gap, random_state=0)
    samples = (rng.choice(pool, 20) + arm[:, None] * gap for _ in range(300))
    studies = (tate.estimate(each, arm, random_state=0) for each in samples)
    rejected = [study.test(n_draws=499).reject[0] for study in studies]
    assert_allclose(planned["power"], np.mean(rejected), atol=0.08)


@pytest.mark.filterwarnings("ignore:.*flatters")
def test_a_pilot_whose_arms_differ_in_count_says_so():
    clouds = [np.random.default_rng(n).random((20 + n % 2 * 30, 2)) for n in range(30)]
    with pytest.warns(tate.EstimationWarning, match="counts differ"):
        tate.power(fs.compute_curves(clouds, fs.Alpha(), fs.Betti()), ROWS[:30] % 2, sizes=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": ROWS % 6}, "3 clusters in its smaller arm, too few.*at least 4"),
        ({"sizes": [10, 1]}, "sizes must be an integer of at least 2"),
        ({"sizes": []}, "at least one size"),
        ({"effect": [1, 2]}, r"shape \(1, 1\)"),
        ({"effect": "large"}, "no finite numbers"),
        ({"treatment": ROWS % 3}, "two arms"),
    ],
)
def test_bad_input_is_named(pilot, options, message):
    with pytest.raises(ValueError, match=message):
        tate.power(pilot, **{"treatment": ROWS % 2, "sizes": [10]} | options)
