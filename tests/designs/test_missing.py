"""`estimate(observed=)`, and the notice that points to it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.linear_model import LinearRegression, LogisticRegression

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


def study(n=600):
    """The effect is 1. The treated are lost more often at a high x, and controls at a low one."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n, 2))
    arm = (rng.random(n) < special.expit(0.5 * x[:, 1])) * 1
    curves = (arm + 2 * x[:, 0] + x[:, 1])[:, None] + rng.normal(0, 0.5, (n, 3))
    return curves, arm, x, rng.random(n) < special.expit(1 + (1 - 2 * arm) * x[:, 0])


def codes(result):
    return {notice.code: notice for notice in result.notices}


def test_equals_the_sample_selection_model_of_doubleml():
    import doubleml

    curves, arm, x, seen = study()
    folds, learners = np.arange(len(arm)) % 3, (LinearRegression(), *[LogisticRegression()] * 2)
    options = {"outcome_model": learners[0], "propensity": learners[1], "folds": folds}
    effect = tate.estimate(curves, arm, x, observed=seen, **options)
    data = doubleml.DoubleMLSSMData.from_arrays(x, curves[:, 0] * seen, arm, s=seen * 1)
    peer = doubleml.DoubleMLSSM(data, *learners, draw_sample_splitting=False)
    peer.set_sample_splitting(
        [(np.where(folds != k)[0], np.where(folds == k)[0]) for k in range(3)]
    )
    peer.fit()
    assert_allclose(effect.scores()[:, 0, 0], peer.psi_elements["psi_b"].ravel(), atol=1e-6)
    assert_allclose(effect.std_error[0, 0], peer.se, rtol=0.01)


@pytest.mark.parametrize(
    "options",
    [{}, {"estimand": "att"}, {"strata": np.arange(600) // 6}, {"clusters": np.arange(600) // 2}],
)
def test_removes_the_bias_of_complete_cases_and_ignores_the_other_curves(options):
    curves, arm, x, seen = study()
    effect = tate.estimate(curves, arm, x, observed=seen, folds=2, random_state=0, **options)
    lower, upper = effect.band()
    assert ((lower < 1) & (upper > 1) & (upper - lower < 0.8)).all()
    assert effect.unadjusted.max() < 0.6
    assert codes(effect)["missing_outcomes"].units == tuple(np.flatnonzero(~seen))
    curves[~seen] = np.nan
    failures = dict.fromkeys(np.flatnonzero(~seen)[::2].tolist(), "torn")
    torn = fs.Curves(curves[:, None], range(3), ["a"], failures)
    again = tate.estimate(torn, arm, x, observed=seen, folds=2, random_state=0, **options)
    assert_array_equal(again.band(), (lower, upper))
    assert "excluded" not in codes(again)


def test_without_covariates_it_is_welchs_comparison_of_those_that_exist():
    curves, arm, _, seen = study(40)
    effect = tate.estimate(curves, arm, observed=seen)
    welch = stats.ttest_ind(curves[seen & (arm == 1)], curves[seen & (arm == 0)], equal_var=False)
    assert_allclose(effect.estimate, effect.unadjusted)
    assert_allclose((effect.estimate / effect.std_error)[0], welch.statistic)
    assert effect.n_independent == seen.sum()


def test_with_nothing_missing_nothing_changes():
    curves, arm, x, _ = study(60)
    plain, marked = (
        tate.estimate(curves, arm, x, folds=2, random_state=0, observed=each)
        for each in (None, [1] * 60)
    )
    assert str(plain) == str(marked)


def test_sites_that_lose_one_arm_more_often_make_no_effect():
    rng = np.random.default_rng(0)
    site, arm = np.arange(1200) // 20, np.arange(1200) % 2
    level = rng.normal(size=60)[site]
    curves = 3 * level[:, None] + rng.normal(size=(1200, 1))
    seen = rng.random(1200) < special.expit(1.5 + level * (2 * arm - 1))
    effect = tate.estimate(curves, arm, strata=site, observed=seen)
    assert effect.unadjusted.item() > 0.8
    assert abs(effect.estimate.item()) < 0.15


@pytest.mark.parametrize("how", ["strata", "clusters"])
@pytest.mark.parametrize("n_pairs", [30, 80])
def test_broken_pairs_leave_the_paired_t_test_of_the_whole_ones(how, n_pairs):
    """Low pairs lose the treated unit and high ones the control, which the plain means follow."""
    rng, (pair, arm) = np.random.default_rng(0), np.divmod(np.arange(2 * n_pairs), 2)
    level = rng.normal(size=n_pairs)[pair]
    y, seen = 9 * level + rng.normal(size=len(arm)), (pair < 14) | ((level > 0) == arm)
    paired, given = stats.ttest_rel(y[1:28:2], y[:28:2]), {how: pair, "observed": seen}
    effect = tate.estimate(y[:, None], arm, **given, random_state=0)
    assert_allclose(effect.estimate, np.mean(y[1:28:2] - y[:28:2]))
    assert_allclose(np.ptp(effect.band()), np.ptp(paired.confidence_interval()), rtol=0.06)
    assert effect.n_independent == 14
    with pytest.raises(ValueError, match="too few strata keep an outcome in both arms"):
        tate.estimate(y[:, None], arm, **given | {"observed": (pair < 1) | (pair % 2 == arm)})


def test_a_kind_of_unit_that_is_never_seen_is_pointed_out():
    curves, arm, x, _ = study()
    assert "poor_follow_up" in codes(tate.estimate(curves, arm, x, observed=x[:, 0] < 0.5, folds=2))


@pytest.mark.parametrize(("lost", "is_told"), [([1, 3, 5, 7, 9, 11, 13], True), (range(8), False)])
@pytest.mark.parametrize("design", [tate.estimate, lambda y, a: tate.compare(y, a, control=0)])
def test_unequal_failures_point_to_observed(design, lost, is_told):
    values = np.random.default_rng(0).normal(size=(40, 1, 2))
    curves = fs.Curves(values, range(2), ["a"], dict.fromkeys(lost, "torn"))
    notice = codes(design(curves, np.arange(40) % 2)).get("unequal_loss")
    assert (notice is not None) == is_told
    assert not is_told or ("7 of 20" in notice.reason and "observed=" in notice.remedy)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observed": ["yes"] * 40}, "True or False.*'yes'"),
        ({"observed": np.arange(40)}, "True or False.*2"),
        ({"observed": [True] * 39}, "39 rows"),
        ({"observed": np.arange(40) % 2 == 0}, "only 0 treated and 20 control"),
        ({"observed": np.arange(40) > 0, "method": "ipw"}, "aipw"),
        ({"observed": np.arange(40) > 5}, "unit 9 holds NaN"),
        ({}, "unit 9 holds NaN.*observed="),
    ],
)
def test_bad_input(options, message):
    curves = np.random.default_rng(0).normal(size=(40, 2))
    curves[9] = np.nan if "NaN" in message else 0
    with pytest.raises(ValueError, match=message):
        tate.estimate(curves, np.arange(40) % 2, **options)
