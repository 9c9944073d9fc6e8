"""The tests whose draws depend on the hypothesis, against enumeration, and their bands."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
ANIMAL = np.repeat(np.arange(8), [2, 9, 3, 5, 4, 2, 7, 3])
ROWS = np.arange(24)


@pytest.mark.parametrize("n_covariates", [0, 1])
def test_few_clusters_are_tested_as_by_refitting_under_every_sign(n_covariates):
    rng = np.random.default_rng(1)
    drug, x = ANIMAL % 2, (ANIMAL[:, None] * 3 % 5)[:, :n_covariates]
    y = rng.normal(size=8)[ANIMAL] + rng.normal(size=len(ANIMAL)) + drug
    null = np.column_stack([np.ones(len(y)), x])

    def t(values):
        fit = sm.OLS(values, np.column_stack([drug, null]))
        return abs(
            fit.fit("pinv", "cluster", {"groups": ANIMAL, "use_correction": False}).tvalues[0]
        )

    restricted = sm.OLS(y, null).fit()
    leverage = np.bincount(ANIMAL, restricted.get_influence().hat_matrix_diag)
    errors = restricted.resid / np.sqrt(1 - leverage[ANIMAL])
    signs = list(itertools.product([1], *[[1, -1]] * 7))[1:]
    draws = np.sort([t(y), *(t(errors * np.array(each)[ANIMAL]) for each in signs)])
    test = tate.estimate(y[:, None], drug, x, clusters=ANIMAL).test()
    assert_allclose([test.statistic, test.critical_value], [[t(y)], [draws[-7]]])
    assert_allclose(test.p_value, np.mean(draws >= t(y)))


def test_few_clusters_variances_lean_on_those_within_clusters():
    y, drug = np.random.default_rng(2).normal(size=(len(ANIMAL), 3)) * [1, 2, 3], ANIMAL % 2
    means = np.array([y[drug == arm].mean(axis=0) for arm in (0, 1)])
    shares = pd.DataFrame((y - means[drug]) / np.bincount(drug)[drug, None]).groupby(ANIMAL)
    between, within = (shares.sum() ** 2).sum(), (shares.var(ddof=0) * shares.count()).sum()
    variances = 0.75 * between + 0.25 * within * between.sum() / within.sum()
    test = tate.estimate(y, drug, clusters=ANIMAL).test()
    assert_allclose(test.statistic, np.max(np.abs(means[1] - means[0]) / np.sqrt(variances)))


DESIGNS = [
    {},
    {"strata": ROWS // 2},
    {"strata": ROWS // 6, "clusters": ROWS // 6},
    {"clusters": ROWS % 10, "weights": 1 + ROWS % 5},
    {"clusters": ROWS % 12, "covariates": np.sin(ROWS % 12), "baseline": np.cos(ROWS)},
    {"clusters": ROWS % 6},
]


@settings(max_examples=40)
@given(
    seed=st.integers(0, 999),
    design=st.sampled_from(DESIGNS),
    n_arms=st.sampled_from([2, 2, 3]),
    randomized=st.booleans(),
    level=st.sampled_from([0.5, 0.9, 0.95]),
)
def test_the_band_leaves_zero_exactly_when_the_test_rejects(
    seed, design, n_arms, randomized, level
):
    rng = np.random.default_rng(seed)
    arm = design.get("clusters", ROWS) % n_arms if "strata" not in design else ROWS % n_arms
    y = rng.poisson([0, 0.2, 3], (24, 2, 3)) + rng.integers(3) * arm[:, None, None] * [0, 0, 1]
    if "baseline" in design:
        design = design | {"baseline": design["baseline"][:, None, None] + 0 * y}
    arms = tate.compare(y, arm, control=0, randomized=randomized, **design, random_state=seed)
    test = arms.test(level, n_draws=199)
    lower, upper = np.stack(list(arms.band(level, n_draws=199).values()), axis=1)
    leaves = ((lower > 0) | (upper < 0)).any(axis=(0, 2))
    assert leaves.tolist() == (test.adjusted_p_value <= 1 - level + 1e-9).tolist()
    assert (lower <= upper).all()


@pytest.mark.parametrize("design", [{}, {"strata": ROWS // 2}, {"clusters": ROWS % 10}])
def test_a_randomised_studys_test_is_the_randomisation_test(design):
    y, x = np.split(np.random.default_rng(0).normal(size=(24, 4)), 2, axis=1)
    effect = tate.estimate(y, ROWS % 2, x, randomized=True, **design, random_state=5)
    exact = tate.randomization_test(y, ROWS % 2, x, **design, random_state=5)
    assert effect.test().joint_p_value == exact.joint_p_value


def test_the_exact_test_is_near_its_level_at_the_bands_limits():
    rows = ROWS[:20]
    y, drug = np.random.default_rng(0).normal(size=(20, 1)) + 3 * rows[:, None] % 2, rows % 2
    for limit in tate.estimate(y, drug, strata=rows // 2, randomized=True).band():
        test = tate.randomization_test(y - limit * drug[:, None], drug, strata=rows // 2)
        assert 0.03 < test.joint_p_value < 0.06


@pytest.mark.parametrize("randomized", [False, True])
def test_a_large_effect_does_not_narrow_the_band(randomized):
    y, drug = np.random.default_rng(0).normal(size=(24, 50)), ROWS % 2
    options = {"clusters": ROWS, "randomized": randomized, "random_state": 0}
    bands = (tate.estimate(y + shift * drug[:, None], drug, **options).band() for shift in (0, 99))
    at_zero, far = (np.mean(upper - lower) for lower, upper in bands)
    assert 0.95 < far / at_zero < 1.15


def test_too_few_assignments_are_named_and_the_band_holds_zero():
    y = np.arange(6.0)[:, None] + 99 * (ROWS[:6, None] % 2)
    with pytest.warns(tate.EstimationWarning, match="20 assignments .* cannot reject"):
        effect = tate.estimate(y, ROWS[:6] % 2, randomized=True)
    assert effect.significant_ranges().empty


def test_only_units_with_the_same_known_chances_change_places():
    y, drug = np.random.default_rng(0).normal(size=(12, 2)), np.array([0, 0, 1] * 2 + [1, 1, 0] * 2)
    effect = tate.estimate(y, drug, propensity=np.repeat([1 / 3, 2 / 3], 6), randomized=True)
    exact = tate.randomization_test(y, drug, strata=ROWS[:12] // 6)
    assert effect.test().joint_p_value == exact.joint_p_value


def test_sensitivity_agrees_with_its_band_for_few_clusters():
    y = np.random.default_rng(0).normal(size=(24, 6, 3)) + 1.5 * (ROWS % 2)[:, None, None]
    bounds = tate.estimate(y, ROWS % 2, clusters=ROWS % 12, random_state=0).sensitivity(0.2, 0.2)
    rejects = bounds.test().reject
    assert rejects.tolist() == (bounds.band()[0] > 0).any(axis=1).tolist()
    assert 0 < rejects.sum() < 6
