"""`Effect.scores` and `Effect.along`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
RNG, N = np.random.default_rng(0), 600
AGE = RNG.uniform(-2, 2, N)
ARM = (RNG.random(N) < expit(0.5 * AGE)) * 1
NOISE = AGE[:, None] + RNG.normal(0, 0.3, (N, 2))


def codes(result):
    return [notice.code for notice in result.notices]


def test_scores_are_those_of_aipw_and_keep_the_rows():
    weights = np.arange(N) % 4
    effect = tate.estimate(NOISE, ARM, propensity=0.5, weights=weights, method="ipw")
    expected = np.where(weights, 4 * ARM - 2, np.nan)[:, None] * NOISE
    assert_allclose(effect.scores(), expected[:, None])


@pytest.mark.parametrize(
    "options", [{}, {"estimand": "att"}, {"strata": np.arange(N) % 5}, {"instrument": ARM}]
)
def test_the_mean_score_is_the_estimate_and_their_spread_its_error(options):
    effect = tate.estimate(NOISE, ARM, AGE, folds=2, random_state=0, **options)
    assert_allclose(effect.scores().mean(axis=0), effect.estimate)
    leverage = effect.std_error / effect.scores().std(axis=0) * N**0.5
    assert ((leverage > 1) & (leverage < 1.05)).all()


def test_a_straight_line_is_least_squares_on_the_scores():
    effect = tate.estimate(NOISE, ARM, AGE, folds=2, random_state=0)
    terms, scores = np.column_stack([np.ones(N), AGE]), effect.scores()[:, 0]
    factors = np.array([1, 1.5]) @ np.linalg.pinv(terms)
    residuals = scores - terms @ np.linalg.pinv(terms) @ scores
    at = effect.along(AGE, knots=0).at(1.5)
    assert_allclose(at.estimate[0], factors @ scores)
    assert_allclose(at.std_error[0], np.sqrt(factors**2 @ residuals**2), rtol=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"estimand": "att"},
        {"estimand": "overlap"},
        {"strata": np.arange(N) // 3},
        {"strata": np.arange(N) // 3, "estimand": "att"},
        {"observed": np.arange(N) % 4 > 0},
    ],
)
def test_a_curved_effect_is_followed(options):
    curves = NOISE + (ARM * AGE**2)[:, None]
    by_age = tate.estimate(curves, ARM, AGE, folds=2, random_state=0, **options).along(AGE)
    for value in -1.5, 0, 1:
        assert_allclose(by_age.at(value).estimate, value**2, atol=0.25)
    assert by_age.test().joint_p_value < 0.01


def test_an_effect_that_does_not_vary_shows_in_the_band_and_not_in_the_test():
    effect = tate.estimate(NOISE + ARM[:, None], ARM, AGE, folds=2, random_state=0)
    by_age = effect.along(pd.Series(AGE, name="age"))
    assert by_age.test().joint_p_value > 0.05
    assert all((lower > 0).all() for lower, _ in by_age.band().values())
    assert str(by_age).startswith("Effect along age")
    assert codes(by_age) == []
    assert list(effect.along(AGE > 0)) == [0, 1]


def test_values_that_were_not_adjusted_for_or_that_one_arm_lacks_are_pointed_out():
    effect = tate.estimate(NOISE, ARM)
    assert "unbalanced_values" in codes(effect.along(AGE))
    far = np.where(np.arange(N) < 3, 50, AGE)
    assert "few_units_nearby" in codes(effect.along(far).at(50))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda effect: effect.along(AGE).at(2.5), "outside the data"),
        (lambda effect: effect.along(AGE).at([0, 1]), "one number"),
        (lambda effect: effect.along(AGE[1:]), "599 rows"),
        (lambda effect: effect.along(0 * AGE), "every unit has the value 0"),
        (lambda effect: effect.along(np.where(AGE > 0, AGE, np.nan)), "missing for unit"),
        (lambda effect: effect.along(np.where(AGE > 0, AGE, np.inf)), "infinite"),
        (lambda effect: effect.along(["old"] * N), "must be numbers"),
        (lambda effect: effect.along(pd.date_range("2020", periods=N)), "not dates"),
        (lambda effect: effect.along(AGE, knots=-1), "knots must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(tate.estimate(NOISE, ARM))


def test_a_far_value_does_not_hide_its_own_error():
    """It draws the line to itself, so its residual is too small."""
    effect, far = tate.estimate(NOISE[:60, :1] - AGE[:60, None], ARM[:60]), np.append(30, AGE[1:60])
    at = effect.along(far, knots=0).at(30)
    assert at.std_error > abs(effect.scores()[0] - effect.estimate) / 2
