"""Bands where few curves reach, and the arms are weighted unequally."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")

N, RUNS = 400, 150
REACH = np.geomspace(0.9, 0.03, 30)  # the share of curves that are not zero, and also their mean


def skewed(rng, n=N):
    return (rng.random((n, len(REACH))) < REACH) * rng.exponential(size=(n, len(REACH)))


def misses(band, truth=0):
    return ((band[0] > truth) | (band[1] < truth)).any(axis=1)


DESIGNS = {
    "few treated": lambda x: {"propensity": np.full(N, 0.12)},
    "few controls": lambda x: {"propensity": np.full(N, 0.88)},
    "unequal chances": lambda x: {"propensity": expit(x - 1.5)},
    "weights": lambda x: {"propensity": expit(1.5 * x), "weights": np.exp(x)},
    "on the treated": lambda x: {"propensity": expit(x + 1.2), "estimand": "att"},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_true_null_is_seldom_rejected(design):
    rejected = []
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        options = DESIGNS[design](rng.normal(size=N))
        treatment = rng.random(N) < options["propensity"]
        effect = tate.estimate(skewed(rng), treatment, **options, random_state=seed)
        rejected.append(effect.test(n_draws=199).reject[0])
    assert sum(rejected) <= stats.binom.isf(0.001, RUNS, 0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_arms_band_reaches_into_the_long_tail(sign):
    missed = []
    for seed in range(RUNS):
        curves = sign * skewed(np.random.default_rng(seed))
        effect = tate.estimate(curves, np.arange(N) % 2, random_state=seed)
        arm = effect.treated_mean
        half = arm.test(n_draws=199).critical_value * arm.std_error
        bands = arm.band(n_draws=199), (arm.estimate - half, arm.estimate + half)
        missed.append([misses(band, sign * REACH)[0] for band in bands])
    leaning, even = np.mean(missed, axis=0)
    assert leaning < even / 2


@pytest.mark.parametrize("estimand", ["ate", "att"])
def test_an_arms_band_allows_for_values_that_only_the_other_arm_shows(estimand):
    treatment, curves = np.arange(N) % 2, np.random.default_rng(0).normal(size=(N, 2))
    curves[1:12:2, 1] += 30
    control = tate.estimate(curves, treatment, estimand=estimand, random_state=0).control_mean
    below, above = np.abs(np.array(control.band()) - control.estimate)[:, 0] / control.std_error
    assert above[1] > 1.5 * below[1] > 3 * below[0]


@settings(max_examples=25)
@given(seed=st.integers(0, 999), treated=st.integers(5, 55), level=st.floats(0.5, 0.99))
def test_uneven_bands_agree_with_their_tests_and_follow_the_curves_units(seed, treated, level):
    y = skewed(np.random.default_rng(seed), 60)[:, ::6] - 0.5 * REACH[::6]
    curves = np.stack([y, 1e60 * y, -1e-60 * y], axis=1)
    effect = tate.estimate(curves, np.arange(60) < treated, random_state=0)
    for curve in (effect, effect.treated_mean, effect.control_mean):
        band = np.array(curve.band(level))
        assert_array_equal(misses(band), curve.test(level).reject)
        assert_array_equal(misses(band), curve.test(level).p_value <= 1 - level)
        assert_allclose(band[:, 1] / 1e60, band[:, 0], atol=1e-4)
        assert_allclose(band[::-1, 2] * -1e60, band[:, 0], atol=1e-4)


def test_equal_arms_of_a_randomised_study_need_no_stretch():
    curves = skewed(np.random.default_rng(0))
    effect = tate.estimate(curves, np.arange(N) % 2, propensity=0.5, random_state=0)
    widths = (effect.band()[1] - effect.estimate) / effect.std_error
    assert_allclose(widths, widths.mean())


def test_the_stretch_fades_as_the_sample_grows():
    spreads = []
    for n in (400, 40_000):
        rng = np.random.default_rng(0)
        treatment = rng.random(n) < 0.2
        curves = skewed(rng, n) * np.where(treatment[:, None], np.linspace(0.5, 1, 30), 1)
        effect = tate.estimate(curves, treatment, random_state=0)
        widths = (effect.band()[1] - effect.estimate) / effect.std_error
        spreads.append(widths.max() / widths.min() - 1)
    assert spreads[1] < spreads[0] / 3
