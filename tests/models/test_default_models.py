"""The default models remove confounding of many shapes, and stay finite on odd covariates."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import tate
from tate.inputs.features import Encoder
from tate.models.outcome import Regression
from tate.models.terms import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")

RISKS = {
    "linear": lambda x: 0.6 * x[:, 0] - 0.6 * x[:, 1],
    "product": lambda x: x[:, 0] * x[:, 1],
    "square": lambda x: 0.6 * x[:, 0] ** 2 - 0.6,
    "step": lambda x: 2 * (x[:, 0] > 0.93) - 0.5,
    "window": lambda x: 2 * (np.abs(x[:, 0] - 0.2) < 0.5) - 1,
    "box": lambda x: 2 * ((x[:, 0] > -0.4) & (x[:, 1] < 0.3) & (x[:, 2] > -0.7)) - 0.7,
    "exclusive or": lambda x: 2 * ((x[:, 0] > 0.3) ^ (x[:, 1] > -0.2)) - 1,
    "wave": lambda x: 1.2 * np.sin(2.5 * x[:, 0]),
    "ring": lambda x: 1.6 * (np.hypot(x[:, 0], x[:, 1]) - 1.2),
    "three-way product": lambda x: np.clip(x[:, 0] * x[:, 1] * x[:, 2], -3, 3),
}


def assert_unconfounded(effect):
    error = effect.std_error[0, 6]
    assert abs(effect.unadjusted[0, 6]) > 8 * error
    assert abs(effect.estimate[0, 6]) < 3.3 * error


@pytest.mark.parametrize("name", RISKS)
def test_confounding_is_removed(simulate, name):
    assert_unconfounded(tate.estimate(*simulate(2000, 0, risk=RISKS[name]), random_state=0))


def test_a_product_is_found_among_many_covariates(simulate):
    study = simulate(1500, 0, risk=lambda x: x[:, 17] * x[:, 38], p=40)
    assert_unconfounded(tate.estimate(*study, random_state=0))


@pytest.mark.parametrize("name", ["step", "box", "exclusive or"])
def test_confounding_is_found_outside_the_leading_components(simulate, name):
    rng = np.random.default_rng(0)
    _, treatment, x = simulate(1000, 0, risk=RISKS[name])
    curves = rng.normal(size=(1000, 6)) * [9, 8, 7, 6, 5, 0.3]
    curves[:, -1] += RISKS[name](x)
    effect = tate.estimate(curves, treatment, x, random_state=0)
    alone = tate.estimate(curves[:, -1:], treatment, x, random_state=0)
    assert_allclose(effect.std_error[0, -1], alone.std_error.item(), rtol=0.15)


def test_a_skewed_covariate_acts_through_its_logarithm(simulate):
    curves, treatment, x = simulate(2000, 0)
    assert_unconfounded(tate.estimate(curves, treatment, np.exp(3 * x), random_state=0))


@pytest.mark.parametrize(("code", "share"), [(9999, 0.01), (-999, 0.004), (1e12, 0.05)])
def test_codes_in_a_confounder_hardly_move_the_estimate(simulate, code, share):
    for seed in range(3):
        curves, treatment, x = simulate(500, 0, seed)
        clean = tate.estimate(curves, treatment, x, random_state=0)
        x[: int(500 * share), 0] = code
        coded = tate.estimate(curves, treatment, x, random_state=0)
        assert (np.abs(coded.estimate - clean.estimate) < 2 * clean.std_error).all()
        assert (coded.std_error < 1.5 * clean.std_error).all()


def test_a_confounder_that_is_mostly_zero_keeps_its_slope(simulate):
    def gains(x):
        return np.maximum(x[:, 0] - 1.3, 0)

    curves, treatment, x = simulate(1500, 0, risk=lambda x: 4 * gains(x) - 1)
    x[:, 0] = gains(x)
    x[0, 0] = 1e-6
    effect = tate.estimate(curves, treatment, x, random_state=0)
    assert effect.diagnostics.outcome_r2[0] > 0.9 * (1 - 0.25 / curves[treatment == 0, 6].var())
    assert_unconfounded(effect)


def test_predictions_stay_in_bounds_for_combinations_that_training_lacks():
    rng = np.random.default_rng(0)
    shared = rng.normal(size=(600, 1))
    x = np.column_stack([shared + rng.normal(0, 0.02, (600, 2)), rng.random((600, 4)) < 0.02])
    y = (x[:, :1] - x[:, 1:2]) * (1 + x[:, 2:3])
    encode = Encoder(x, [False] * 6)
    (fit,) = Regression(encode(x), np.ones(600), None, None).each([y.copy()])
    corners = np.array(list(product([-1e6, 1e6], repeat=6)))
    assert np.abs(fit(Evaluator(encode(corners)))).max() < 2 * np.ptp(y)


def test_rare_categories_and_thin_overlap_leave_the_estimate_steady_over_seeds():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.gamma(2, size=(1500, 2)), rng.random((1500, 3)) < [0.3, 0.03, 0.03]])
    treatment = rng.random(1500) < expit(1 - 1.5 * x[:, :2].sum(axis=1) + 2 * x[:, 2:].sum(axis=1))
    y = x[:, :1] + x[:, 1:2] + rng.exponential(size=(1500, 1))
    effects = [tate.estimate(y, treatment, x, estimand="att", random_state=s) for s in range(4)]
    assert np.ptp([e.estimate for e in effects]) < 2 * min(e.std_error.item() for e in effects)


def test_many_categories_and_missingness_confound(simulate):
    def site(x):
        return (x[:, 0] * 1000).astype(int) % 25

    study = simulate(2000, 0, risk=lambda x: np.sin(site(x)) + (x[:, 1] > 0.5))
    x = study.covariates
    table = {"site": site(x).astype(str), "lab": np.where(x[:, 1] > 0.5, np.nan, x[:, 2])}
    assert_unconfounded(tate.estimate(*study[:2], table, random_state=0))


def test_thinning_a_large_arm_keeps_the_propensity_calibrated(simulate, monkeypatch):
    monkeypatch.setattr("tate.models.nuisance.THINNED_FROM", 500)
    study = simulate(5000, 0, risk=lambda x: 0.7 * x[:, 0] - 2)
    effect = tate.estimate(*study, random_state=0)
    truth = expit(0.7 * study.covariates[:, 0] - 2)
    assert np.abs(effect.diagnostics.propensity - truth).mean() < 0.02
    assert_unconfounded(effect)


def test_copies_within_clusters_do_not_make_the_propensity_overfit(simulate):
    copies = np.repeat(np.arange(80), 10)
    study = simulate(80, risk=lambda x: 0 * x[:, 0])
    effect = tate.estimate(*(part[copies] for part in study), clusters=copies, random_state=0)
    single = tate.estimate(*study, random_state=0)
    assert effect.diagnostics.propensity.std() < 1.2 * single.diagnostics.propensity.std()


def test_units_of_measure_companions_and_added_effects_do_not_matter(study):
    y, a, x = study
    expected = np.array(tate.estimate(y, a, x, random_state=0).band())[:, 0]
    added = np.linspace(0, 0.1, 12)
    curves = np.stack([1e-30 * y, y[::-1], 1e30 * y, y + 1e4, y + np.outer(a, added)], axis=1)
    band = np.array(
        tate.estimate(curves, a, x * [1e-9, 1, 1e9] + [0, 1e4, 0], random_state=0).band()
    )
    for restored in (band[:, 0] * 1e30, band[:, 2] / 1e30, band[:, 3], band[:, 4] - added):
        assert_allclose(restored, expected, atol=1e-4)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 9999),
    n=st.sampled_from([4, 7, 12, 40, 120]),
    p=st.sampled_from([1, 2, 20]),
    levels=st.sampled_from([1, 2, 3, 1000]),
    estimand=st.sampled_from(["ate", "att"]),
)
def test_small_tied_and_collinear_samples_stay_finite(seed, n, p, levels, estimand):
    rng = np.random.default_rng(seed)
    x = rng.integers(levels, size=(n, p)) ** rng.integers(1, 5) * 1.0
    x[rng.random((n, p)) < rng.choice([0, 0.5])] = np.nan
    treatment = np.arange(n) < rng.integers(2, n - 1)
    x = np.column_stack([x, x[:, 0], treatment * rng.integers(2)])
    curves = (rng.random((n, 3)) < rng.choice([0.03, 0.5])) + rng.integers(2) * treatment[:, None]
    with np.errstate(all="raise", under="ignore"):
        effect = tate.estimate(curves, treatment, x, folds=2, estimand=estimand, random_state=seed)
        assert np.isfinite(effect.band(n_draws=99)).all()
    assert np.abs(effect.estimate).max() < 100
