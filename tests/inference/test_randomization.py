import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fastsil as fs
import tate
from tate.inference.assignments import Assignments

pytestmark = pytest.mark.filterwarnings("ignore:with .* assignments")


def welch(values, arm, pairs):
    """The largest |t| of each channel, written plainly."""
    largest = np.zeros(values.shape[1])
    for a, b in pairs:
        one, other = values[arm == a], values[arm == b]
        variance = one.var(axis=0, ddof=1) / len(one) + other.var(axis=0, ddof=1) / len(other)
        gap = np.abs(one.mean(axis=0) - other.mean(axis=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.where(
                gap < 1e-12, 0, np.where(variance < 1e-20, np.inf, gap / np.sqrt(variance))
            )
        largest = np.maximum(largest, t.max(axis=1))
    return largest


def assignments(arm, strata):
    groups = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
    for choice in itertools.product(*(set(itertools.permutations(arm[g])) for g in groups)):
        other = arm.copy()
        other[np.concatenate(groups)] = np.concatenate(choice)
        yield other


def by_enumeration(values, arm, strata, pairs):
    centred = values - np.array([values[strata == s].mean(axis=0) for s in strata])
    draws = np.array([welch(centred, other, pairs) for other in assignments(arm, strata)])
    seen = welch(centred, arm, pairs) * (1 - 1e-9)
    return (draws >= seen).mean(axis=0), (draws.max(axis=1)[:, None] >= seen).mean(axis=0)


DESIGNS = [
    ("00001111", "aaaaaaaa"),
    ("0010010", "aaaaaaa"),
    ("0110100101", "aabbccddee"),
    ("011001110", "ababcbabb"),
    ("012012", "aaaaaa"),
    ("0122010", "aaabbbb"),
]


@given(st.sampled_from(DESIGNS), st.integers(0, 999), st.booleans(), st.sampled_from([None, 0]))
def test_p_values_equal_a_plain_enumeration(design, seed, tied, control):
    arm, strata = np.array(list(design[0]), int), np.array(list(design[1]))
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(len(arm), 2, 4)) + arm[:, None, None] * rng.random()
    values = (values > 0.5) * 1.0 if tied else values
    pairs = [p for p in itertools.combinations(set(arm), 2) if control is None or 0 in p]
    own, adjusted = by_enumeration(values, arm, strata, pairs)
    result = tate.randomization_test(values / 3 + 7, arm, strata=strata, control=control, level=0.8)
    np.testing.assert_allclose(result.p_value, own)
    np.testing.assert_allclose(result.adjusted_p_value, adjusted)
    assert result.joint_p_value == pytest.approx(adjusted.min())
    np.testing.assert_array_equal(result.reject, own <= 0.2 + 1e-12)


def test_one_point_is_scipys_test_of_welchs_t():
    values = np.random.default_rng(0).exponential(size=11)
    theirs = stats.permutation_test(
        (values[:4], values[4:]),
        lambda a, b, axis: np.abs(stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic),
        alternative="greater",
    )
    ours = tate.randomization_test(values[:, None], np.arange(11) < 4)
    assert (ours.statistic[0], ours.p_value[0]) == pytest.approx((theirs.statistic, theirs.pvalue))


@pytest.mark.parametrize(
    "arm", [[0, 1, 0, 1, 1, 0, 0], [0, 1, 2, 0, 1, 2, 0], [1, 0, 0, 0, 0, 0, 0]]
)
def test_it_stays_exact_with_every_option(arm):
    """Over all assignments, a share of at most p has a p-value of at most p."""
    rng = np.random.default_rng(1)
    clusters = np.repeat(np.arange(7), [1, 9, 2, 3, 20, 1, 4])
    strata, age = np.array(list("aaabbbb")), rng.normal(size=40)
    before = rng.exponential(size=(40, 5))
    values = before + rng.exponential(size=(7, 5))[clusters] + age[:, None]
    options = {"clusters": clusters, "strata": strata[clusters], "baseline": before}
    options |= {"covariates": age, "weights": rng.lognormal(size=40)}
    p = [
        tate.randomization_test(values, other[clusters], **options).joint_p_value
        for other in assignments(np.array(arm), strata)
    ]
    np.testing.assert_allclose(p, stats.rankdata(p, method="max") / len(p))
    assert min(p) <= 2 / len(p)


@pytest.mark.parametrize("strata", [None, np.arange(20) % 3, np.arange(20) // 2])
def test_draws_agree_with_the_enumeration(strata):
    arm = np.arange(20) % 2
    values = np.random.default_rng(2).normal(size=(20, 3)) + 0.7 * arm[:, None]
    exact = tate.randomization_test(values, arm, strata=strata, n_draws=200_000).p_value[0]
    drawn = [
        tate.randomization_test(values, arm, strata=strata, n_draws=999, random_state=seed).p_value[
            0
        ]
        for seed in (0, 0, *range(1, 10))
    ]
    assert drawn[0] == drawn[1] != drawn[2]
    assert np.mean(drawn[1:]) == pytest.approx(exact, abs=4 * np.sqrt(exact / 10_000) + 0.001)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_six_animals_an_arm_allow_nothing_below_2_in_924(scale):
    animal = np.repeat(np.arange(12), np.arange(12) + 20)
    values = np.random.default_rng(3).normal(size=(len(animal), 30)) + 50 * (animal[:, None] % 2)
    arm = np.where(animal % 2, "drug", "saline")
    result = tate.randomization_test(values * scale, arm, clusters=animal)
    assert result.joint_p_value == pytest.approx(2 / 924)


def test_covariates_and_baselines_sharpen_it():
    rng = np.random.default_rng(4)
    arm, age, before = np.arange(60) % 2, rng.normal(size=60), rng.normal(size=(60, 10))
    noise = 0.1 * rng.normal(size=(60, 10)) + 0.3 * arm[:, None]
    table = pd.DataFrame({"age": age, "site": rng.choice(list("abc"), 60)})
    for values, help_ in (age[:, None], {"covariates": table}), (before, {"baseline": before}):
        plain, sharp = (
            tate.randomization_test(3 * values + noise, arm, n_draws=999, random_state=0, **options)
            for options in ({}, help_)
        )
        assert sharp.joint_p_value == 0.001
        assert sharp.statistic[0] > 3 * plain.statistic[0]


def test_curves_that_the_covariates_explain_or_that_never_vary_show_nothing():
    arm, strata = np.arange(12) % 2, np.arange(12) // 4
    flat = np.full((12, 3), 0.1) + 0.7 * strata[:, None]
    weights = np.random.default_rng(5).random(12)
    assert tate.randomization_test(flat, arm, strata=strata, weights=weights).joint_p_value == 1


def test_two_named_arms_are_tested_alone_and_failed_units_are_named():
    arm = np.array(list("abc") * 5)
    values = np.random.default_rng(6).normal(size=(15, 1, 4)) + 9 * (arm == "b")[:, None, None]
    values[0] = np.nan
    curves = fs.Curves(values, np.arange(4), ["H0"], {0: "empty"})
    with pytest.warns(tate.EstimationWarning, match="unit 0"):
        result = tate.randomization_test(curves, arm, treated="c", control="a")
    rows = np.flatnonzero(arm != "b")[1:]
    assert result.p_value == tate.randomization_test(values[rows], arm[rows]).p_value


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({}, 6 / 90),
        ({"strata": [0, 1] * 3}, 6 / 36),
        ({"strata": [0, 1] * 3, "control": 0}, 2 / 36),
    ],
)
def test_several_arms_that_cannot_reject_say_so(options, least):
    values, arm = [[0], [0.2], [50], [50.1], [120], [120.5]], [0, 0, 1, 1, 2, 2]
    with pytest.warns(tate.EstimationWarning, match=f"no p-value is below {least:.3g}"):
        assert tate.randomization_test(values, arm, **options).joint_p_value >= least - 1e-12


def test_a_design_that_cannot_reject_says_so():
    with pytest.warns(tate.EstimationWarning, match="20 assignments no p-value is below 0.1"):
        assert not tate.randomization_test(np.arange(6)[:, None], [0, 0, 0, 1, 1, 1]).reject.any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"clusters": [0, 0, 1, 1, 1, 2]}, r"more than one treatment \(units 2, 3\).*strata"),
        ({"clusters": [0, 0, 1, 2, 2, 3], "strata": [0, 1] * 3}, "more than one stratum"),
        ({"strata": [0, 0, 0, 1, 1, 1]}, "clusters="),
        ({"strata": [0, 0, None, 1, 1, 1]}, "strata is missing for unit 2"),
        ({"weights": [0, 0, 0, 1, 1, 1]}, "no unit of arm 0"),
        ({"treated": 2}, "treated="),
        ({"treated": 1, "control": 1}, "two arms"),
        ({"n_draws": 0}, "n_draws"),
    ],
)
def test_bad_designs_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        tate.randomization_test(np.eye(6), [0, 0, 0, 1, 1, 1], **options)


def test_keys_that_tie_are_drawn_again_so_that_every_order_is_as_likely():
    class Coarse:
        rng = np.random.default_rng(7)

        def integers(self, high, size, dtype):
            return self.rng.integers(high, size=size, dtype=dtype) & 0x0000000700000007

    design = Assignments(np.array([2, 0, 0, 3, 1, 0]), np.array([0, 1, 0, 0, 1, 0]))
    drawn, counts = np.unique(
        np.vstack(list(design.sample(12_000, Coarse()))), axis=0, return_counts=True
    )
    np.testing.assert_array_equal(drawn, np.unique(np.vstack(list(design.every())), axis=0))
    assert len(drawn) == design.count == 24
    assert stats.chisquare(counts).pvalue > 0.001
