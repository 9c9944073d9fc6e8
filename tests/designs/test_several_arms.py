"""`tate.compare` against DoubleML, against `tate.estimate`, and against its formula."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings(
    "ignore::tate.EstimationWarning", "ignore::UserWarning:doubleml"
)
LINEAR = {"propensity": LogisticRegression(), "outcome_model": LinearRegression()}
N = 300
ROWS, FOLDS = np.arange(N), np.arange(N) % 3
NAMES = np.array(["high", "low", "saline"])


@pytest.fixture
def arms():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(N, 2))
    arm = (0.6 * x[:, :1] * [1, 0, -1] + rng.gumbel(size=(N, 3))).argmax(axis=1)
    return (x[:, 0] + (arm == 0))[:, None] + rng.normal(0, 0.5, (N, 6)), arm, x


def held_out(y, arm, x, weights):
    pi, mu = np.empty((N, 3)), np.empty((3, *y.shape))
    for train, test in PredefinedSplit(FOLDS).split():
        model = LogisticRegression().fit(x[train], arm[train], weights[train])
        pi[test] = model.predict_proba(x[test])
        for level in range(3):
            own = train[arm[train] == level]
            mu[level, test] = LinearRegression().fit(x[own], y[own], weights[own]).predict(x[test])
    return pi, mu


def test_it_equals_doubleml_given_the_same_predictions(arms):
    import doubleml

    y, arm, x = arms
    ours = tate.compare(y, arm, x, control=2, folds=FOLDS, **LINEAR)
    pi, mu = held_out(y, arm, x, np.ones(N))
    assert_allclose(ours.diagnostics.propensity_raw, pi[:, [2, 0, 1]], atol=1e-8)
    pi = ours.diagnostics.propensity_raw[:, [1, 2, 0]]
    data = doubleml.DoubleMLData.from_arrays(x, y[:, 4], arm)
    model = doubleml.DoubleMLAPOS(data, LinearRegression(), LogisticRegression(), [0, 1, 2])
    given = {
        k: {"ml_m": pi[:, [k]], "ml_g_d_lvl1": mu[k][:, [4]], "ml_g_d_lvl0": mu[k][:, [4]]}
        for k in range(3)
    }
    model.fit(external_predictions=given)
    assert_allclose([ours.means[k].estimate[0, 4] for k in range(3)], model.coef, atol=1e-8)
    contrast = model.causal_contrast(2)
    assert_allclose([ours[k].estimate[0, 4] for k in (0, 1)], contrast.thetas, atol=1e-8)
    assert_allclose([ours[k].std_error[0, 4] for k in (0, 1)], contrast.ses, rtol=0.03)


def test_weighted_means_equal_their_formula(arms):
    y, arm, x = arms
    weights = np.random.default_rng(1).uniform(1, 9, N)
    ours = tate.compare(y, arm, x, control=0, folds=FOLDS, weights=weights, **LINEAR)
    pi, mu = held_out(y, arm, x, weights / weights.mean())
    for k in range(3):
        score = mu[k] + ((arm == k) / pi[:, k])[:, None] * (y - mu[k])
        assert_allclose(ours.means[k].estimate[0], np.average(score, 0, weights), atol=1e-8)
    assert_allclose(ours.difference(2, 1).estimate, ours[2].estimate - ours[1].estimate)


@pytest.mark.parametrize(
    "options",
    [
        {"folds": 2},
        {"propensity": 0.4, "method": "ipw"},
        {"clusters": ROWS // 3, "weights": ROWS % 4, "repeats": 2, "folds": 2} | LINEAR,
    ],
)
def test_two_arms_agree_with_estimate(study, options):
    effect = tate.estimate(*study, random_state=0, **options)
    both = tate.compare(*study, control=0, random_state=0, **options)
    assert_allclose(both[1].estimate, effect.estimate)
    assert_allclose(both.band()[1], effect.band())
    assert_allclose(both.means[0].band(), effect.control_mean.band())
    assert both.test().joint_p_value == effect.test().joint_p_value


def test_the_default_models_remove_confounding(arms):
    y, arm, x = arms
    result = tate.compare(y, NAMES[arm], x, control="saline", folds=3, random_state=0)
    assert_allclose([each.estimate.mean() for each in result.values()], [1, 0], atol=0.12)
    assert result.unadjusted["low"].mean() > 0.3
    assert set(result.significant_ranges()["contrast"]) == {"high"}
    assert_allclose(result.diagnostics.propensity_raw.sum(axis=1), 1)


def test_one_band_and_one_test_cover_all_contrasts_and_channels():
    rng = np.random.default_rng(0)
    result = tate.compare(rng.normal(size=(N, 2, 5)), ROWS % 5, control=0, random_state=0)
    p = result.test().joint_p_value
    for level, leaves in (1 - p + 0.002, False), (1 - p - 0.002, True):
        table = result.to_frame(level)
        assert ((table["lower"] > 0) | (table["upper"] < 0)).any() == leaves
    assert list(table.columns[:2]) == ["contrast", "channel"]
    for level, (lower, upper) in result.band().items():
        assert_allclose((lower, upper), result[level].band(joint=True))
        assert (lower < result[level].band()[0]).all()


def test_arms_keep_the_order_of_their_categories(arms):
    y, arm, _ = arms
    ordered = pd.Categorical(NAMES[arm], ["unused", "saline", "low", "high"])
    result = tate.compare(y, ordered, control="saline")
    assert list(result) == ["low", "high"]
    assert_allclose(result["high"].estimate[0], y[arm == 0].mean(0) - y[arm == 2].mean(0))


def test_known_chances_are_a_mapping(arms):
    y, arm, _ = arms
    chances = {"low": 0.25, "high": np.where(ROWS % 2, 0.25, 0.5)}
    chances["saline"] = 0.75 - chances["high"]
    for known in chances, pd.DataFrame(chances):
        result = tate.compare(y, NAMES[arm], control="low", method="ipw", propensity=known)
        assert_allclose(result.means["high"].estimate[0], (arm == 0) / chances["high"] @ y / N)


def test_failures_are_counted_by_arm_and_everything_prints(arms):
    y, arm, x = arms
    curves = fs.Curves(y[:, None], np.arange(6), ["H0"], {0: "torn"})
    with pytest.warns(tate.EstimationWarning, match=f"^1 unit in '{NAMES[arm[0]]}' was"):
        result = tate.compare(curves, NAMES[arm], x, control="low", folds=2, **LINEAR)
    assert result.diagnostics.excluded[NAMES[arm[0]]] == (0,)
    assert (result.control, sum(result.counts.values())) == ("low", N - 1)
    assert "high, H0: the 95% band is above zero" in str(result)
    assert "saline" in str(result.diagnostics)
    assert set(json.loads(json.dumps(result.diagnostics.to_dict()))["excluded"]) == set(NAMES)
    assert len(result.plot_arms().axes[0].lines) == 3
    assert len(result.diagnostics.plot().axes[0].get_legend().get_texts()) == 3


def test_the_plug_in_has_estimates_but_no_test(arms):
    result = tate.compare(*arms, control=2, method="plugin", outcome_model=LinearRegression())
    assert result[0].estimate.mean() == pytest.approx(1, abs=0.1)
    assert "no valid band" in str(result)
    with pytest.raises(ValueError, match="no valid band"):
        result.test()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treatment": np.where(ROWS < 3, 7, ROWS % 2)}, "5 folds .* 3 units in 7"),
        ({"weights": ROWS % 3}, "0 units in 0"),
        ({"clusters": ROWS % 3}, "1 cluster in 0"),
        ({"folds": ROWS % 3}, "fold 0 leaves 0 units in 0"),
        ({"treatment": ROWS * 0}, "at least two levels"),
        ({"treatment": ROWS / 7}, "dose_response"),
        ({"control": "saline"}, "not one of the treatment's levels, 0, 1, 2"),
        ({"estimand": "att"}, "over all units"),
        ({"propensity": 1 / 3}, "map each of the levels"),
        ({"propensity": {0: 0.5, 1: 0.5}}, "got the keys 0, 1"),
        ({"propensity": {0: 0.5, 1: 0.5, 2: 0.5}}, "add up to 1.5"),
        ({"propensity": {0: 0.5, 1: 0.5, 2: 0}}, "propensity of 2 must lie strictly"),
        ({"clip": 0.4}, "clip must be .* below 0.33"),
    ],
)
def test_bad_input_is_named(arms, options, message):
    with pytest.raises(ValueError, match=message):
        tate.compare(arms[0], **{"treatment": ROWS % 3, "control": 0} | options)
