"""Bands, tests, intervals and subgroups."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore:.*(effective sample|too few)")


def noise(n, channels, points, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, channels, points)), np.arange(n) % 2


@settings(max_examples=30)
@given(
    seed=st.integers(0, 999),
    level=st.floats(0.05, 0.99),
    studentize=st.booleans(),
    clustered=st.booleans(),
    repeats=st.integers(1, 2),
)
def test_band_and_test_agree(seed, level, studentize, clustered, repeats):
    curves, treatment = noise(40, 3, 4, seed)
    curves = curves * [[1], [1e-6], [0]] + 0.3 * treatment[:, None, None] * [[1], [0], [0]]
    options = {"clusters": np.arange(40) // 3 if clustered else None, "repeats": repeats}
    effect = tate.estimate(curves, treatment, np.arange(40) % 3, folds=2, **options, random_state=0)
    test = effect.test(level, studentize=studentize)
    for joint, p_value in ((False, test.p_value), (True, test.adjusted_p_value)):
        lower, upper = effect.band(level, studentize=studentize, joint=joint)
        assert_array_equal(((lower > 0) | (upper < 0)).any(axis=1), p_value <= 1 - level)
    assert_array_equal(test.reject, test.p_value <= 1 - level)
    assert (test.adjusted_p_value >= test.p_value).all()
    assert test.joint_p_value == test.adjusted_p_value.min()


def test_unseeded_results_do_not_change_between_calls(study):
    effect = tate.estimate(*study)
    first = np.array(effect.band()), effect.test().critical_value.copy()
    effect.band()[0][:] = effect.estimate[:] = effect.test().critical_value[:] = 0
    assert_array_equal(effect.band(), first[0])
    assert_array_equal(effect.test().critical_value, first[1])


@pytest.mark.parametrize("multiplier", ["gaussian", "rademacher", "mammen"])
def test_the_papers_test_equals_its_formula(study, multiplier):
    effect = tate.estimate(*study, method="ipw", propensity=0.5, random_state=0)
    scores = (4 * study.treatment[:, None] - 2) * study.curves
    multipliers = np.random.default_rng(1).normal(size=(8000, 300))
    draws = np.abs(multipliers @ (scores - scores.mean(axis=0))).max(axis=1) / np.sqrt(300)
    test = effect.test(studentize=False, n_draws=8000, multiplier=multiplier)
    assert_allclose(test.statistic, np.sqrt(300) * np.abs(scores.mean(axis=0)).max())
    assert_allclose(test.critical_value, np.quantile(draws, 0.95), rtol=0.04)


def test_critical_values_of_independent_points_follow_sidak():
    effect = tate.estimate(*noise(2000, 4, 5), random_state=0)
    for joint, count in ((False, 5), (True, 20)):
        upper = effect.band(joint=joint, n_draws=20_000)[1]
        expected = stats.norm.isf((1 - 0.95 ** (1 / count)) / 2)
        assert_allclose((upper - effect.estimate) / effect.std_error, expected, rtol=0.015)


def test_one_point_in_a_small_sample_is_nearly_students_test():
    curves, treatment = noise(20, 1, 1)
    effect = tate.estimate(curves, treatment, random_state=0)
    assert_allclose(effect.test(n_draws=50_000).critical_value, stats.t.isf(0.025, 18), rtol=0.015)
    assert_allclose(effect.pointwise()[1], effect.estimate + 2.1009 * effect.std_error, rtol=1e-3)


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    points=st.sampled_from([1, 4]),
    level=st.sampled_from([0.5, 0.9, 0.95, 0.99]),
    n_draws=st.sampled_from([99, 999, 2000]),
    multiplier=st.sampled_from(["gaussian", "rademacher", "mammen"]),
    studentize=st.booleans(),
)
def test_a_band_is_never_narrower_than_the_pointwise_interval(seed, points, level, **options):
    curves, treatment = noise(24, 1, 1, seed)
    clusters = np.arange(24) ** 2 // 50 if seed % 2 else None
    effect = tate.estimate(np.tile(curves**2, points), treatment, clusters=clusters, random_state=0)
    if clusters is not None and options["studentize"] and options["multiplier"] == "gaussian":
        del options["n_draws"]  # signs are flipped, and other draws give another valid band
    for curve in effect, effect.control_mean:
        (lower, upper), (low, high) = curve.band(level, **options), curve.pointwise(level)
        assert (lower <= low).all()
        assert (upper >= high).all()


def test_copies_within_a_cluster_add_no_information():
    curves, treatment = noise(80, 1, 6)
    copies = np.repeat(np.arange(80), 5)
    single = tate.estimate(curves, treatment, random_state=0)
    copied = tate.estimate(curves[copies], treatment[copies], clusters=copies, random_state=0)
    assert_allclose(copied.std_error, single.std_error)
    for studentize in (True, False):
        assert_allclose(copied.band(studentize=studentize), single.band(studentize=studentize))


@pytest.mark.parametrize("level", [0, 0.1, 1, 1e9])
@pytest.mark.parametrize("studentize", [True, False])
def test_constant_points_and_channels_neither_reject_nor_hide_an_effect(
    simulate, level, studentize
):
    y, treatment, covariates = simulate(effect=1)
    y[:, :3] = level if level < 1e9 else 0
    curves = np.stack([y, np.full_like(y, level)], axis=1)
    effect = tate.estimate(curves, treatment, covariates, random_state=0)
    test = effect.test(studentize=studentize)
    assert np.isfinite([effect.estimate, effect.std_error, *effect.band()]).all()
    assert_array_equal(effect.estimate[:, :3], 0)
    assert test.p_value[1] == effect.integrated()["p_value"][1] == 1
    assert test.joint_p_value < 0.001
    assert effect.significant_ranges().values.tolist() == [["channel 0", 3, 11, 1]]
    assert "nan" not in f"{effect} {effect.diagnostics}"


@pytest.mark.parametrize("size", [0, 1])
def test_curves_without_noise_show_an_effect_only_if_there_is_one(study, size):
    curves = (study.covariates[:, 0] + 3 + size * study.treatment)[:, None] * np.ones(4)
    from sklearn.linear_model import LinearRegression

    effect = tate.estimate(curves, *study[1:], outcome_model=LinearRegression(), random_state=0)
    assert_allclose(effect.estimate, size, atol=1e-12)
    assert effect.test().reject[0] == size


def test_ranges_and_the_integral_use_the_grid():
    values, treatment = noise(200, 1, 7)
    values = values / 10 + treatment[:, None, None] * np.array([1, 1, 0, 0, -1, 1, 1])
    values[:, :, 2:4] = 0
    grid = np.array([0, 1, 2, 4, 8, 9, 20.0])
    effect = tate.estimate(fs.Curves(values, grid, ["H1"]), treatment, random_state=0)
    expected = [["H1", 0, 1, 1], ["H1", 8, 8, -1], ["H1", 9, 20, 1]]
    assert effect.significant_ranges().values.tolist() == expected
    areas = tate.estimate(np.trapezoid(values, grid), treatment)
    row = effect.integrated(0.9).iloc[0]
    assert_allclose([row.estimate, row.std_error], [areas.estimate.item(), areas.std_error.item()])
    assert_allclose([row.lower, row.upper], np.ravel(areas.pointwise(0.9)))


def test_the_plugin_refuses_inference_but_prints(study):
    effect = tate.estimate(*study, method="plugin")
    by_group = effect.subgroups(study.covariates[:, 1] > 0)
    refusing = effect.band, effect.test, effect.pointwise, effect.significant_ranges
    for ask in (*refusing, effect.treated_mean.band, by_group.test, by_group[True].band):
        with pytest.raises(ValueError, match="plug-in"):
            ask()
    assert effect.to_frame()[["std_error", "lower", "upper"]].isna().all(axis=None)
    assert effect.integrated()["p_value"].isna().all()
    assert "no valid band" in f"{effect} {by_group} {effect.diagnostics}"


def test_ipw_with_a_fitted_propensity_warns(study):
    with pytest.warns(tate.EstimationWarning, match="fitted propensity"):
        effect = tate.estimate(*study, method="ipw")
    for ask in (effect.band, effect.test, effect.pointwise, effect.integrated):
        with pytest.warns(tate.EstimationWarning, match="fitted propensity"):
            ask()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level"),
        ({"level": np.nan}, "level"),
        ({"level": 0.9999}, "n_draws of at least 10000"),
        ({"n_draws": 0}, "n_draws"),
        ({"multiplier": "normal"}, "multiplier"),
    ],
)
def test_bad_options_of_the_band(options, message):
    with pytest.raises(ValueError, match=message):
        tate.estimate(*noise(80, 1, 2)).band(**options)


def test_subgroups_equal_separate_studies():
    curves, treatment = noise(300, 2, 4)
    groups = np.repeat(["a", "b", "c"], 100)
    options = {"method": "ipw", "propensity": 0.5}
    by_group = tate.estimate(curves, treatment, **options).subgroups(groups)
    alone = {
        g: tate.estimate(curves[groups == g], treatment[groups == g], **options) for g in "abc"
    }
    for group, effect in alone.items():
        assert_allclose(by_group[group].estimate, effect.estimate)
        assert_allclose(by_group[group].std_error, effect.std_error)
    gap = by_group.difference("a", "c")
    assert_allclose(gap.estimate, alone["a"].estimate - alone["c"].estimate)
    assert_allclose(gap.std_error, np.hypot(alone["a"].std_error, alone["c"].std_error), 0.005)
    assert by_group.to_frame().groupby("group").size().to_dict() == {"a": 8, "b": 8, "c": 8}


@pytest.mark.parametrize("n_groups", [2, 3])
def test_the_subgroup_test_holds_its_size_and_finds_a_difference(n_groups):
    groups = np.arange(240) // 2 % n_groups
    p_values = np.empty((2, 60))
    for seed in range(60):
        curves, treatment = noise(240, 1, 3, seed)
        for gap in (0, 1):
            shifted = curves + (treatment * (1 + gap * (groups == 1)))[:, None, None]
            by_group = tate.estimate(shifted, treatment, random_state=seed).subgroups(groups)
            p_values[gap, seed] = by_group.test(n_draws=400).joint_p_value
    assert stats.kstest(p_values[0], "uniform").pvalue > 0.001
    assert np.mean(p_values[1] < 0.05) > 0.9


@pytest.mark.parametrize("estimand", ["ate", "att", "overlap"])
@pytest.mark.filterwarnings("error:.*makes up")
def test_subgroups_that_confound_warn_unless_they_are_covariates(estimand):
    rng = np.random.default_rng(0)
    groups = rng.integers(2, size=400)
    treatment = rng.random(400) < 0.3 + 0.4 * groups
    curves = rng.normal(size=(400, 3)) + 4 * groups[:, None]
    options = {"estimand": estimand, "random_state": 0}
    tate.estimate(curves, treatment, groups, **options).subgroups(groups)
    with pytest.warns(tate.EstimationWarning, match="subgroup 0 makes up .* among the covariates"):
        tate.estimate(curves, treatment, **options).subgroups(groups)


def test_subgroups_need_both_arms():
    curves, treatment = noise(80, 1, 2)
    effect = tate.estimate(curves, treatment)
    with pytest.raises(ValueError, match="subgroup 0 has 0 treated and 40 control units"):
        effect.subgroups(treatment)
    with pytest.raises(ValueError, match="two levels"):
        effect.subgroups(np.zeros(80))
    with pytest.warns(tate.EstimationWarning, match="subgroup True has 3 treated"):
        effect.subgroups(np.arange(80) < 6)
