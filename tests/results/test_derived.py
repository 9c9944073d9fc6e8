"""Relative effects, and subgroups of several arms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tate

ROWS = np.arange(300)
NOISE = np.random.default_rng(0).normal(size=(300, 4))


def test_a_relative_effect_has_the_delta_methods_error_where_the_control_is_clear():
    y = (NOISE + [5, -5, 0, 0] + 2 * (ROWS[:, None] % 2)) * [1, 1, 1, 0]
    relative = tate.estimate(y, ROWS % 2, random_state=0).relative()
    treated, control = y[1::2, :2], y[::2, :2]
    ratio = treated.mean(axis=0) / control.mean(axis=0)
    variance = (treated.var(axis=0, ddof=1) + ratio**2 * control.var(axis=0, ddof=1)) / 150
    assert_allclose(relative.estimate[0], [*ratio - 1, np.nan, np.nan])
    assert_allclose(relative.std_error[0, :2], np.sqrt(variance) / np.abs(control.mean(axis=0)))
    assert relative.significant_ranges()["sign"].tolist() == [1, -1]
    assert_allclose(relative.integrated()["estimate"], (ratio - 1) @ [0.5, 1])
    assert "nan" not in str(relative)
    assert str(pickle.loads(pickle.dumps(relative))) == str(relative)


def test_a_relative_bands_limits_are_the_shares_that_are_just_rejected():
    y, drug = NOISE[:, :1] + 0.8 + ROWS[:, None] % 2, ROWS % 2
    for limit in tate.estimate(y, drug, random_state=0).relative().band():
        scaled = np.where(drug[:, None], y, y * (1 + limit))
        assert 0.025 < stats.ttest_ind(scaled[::2], scaled[1::2]).pvalue < 0.055


@pytest.mark.parametrize("options", [{}, {"strata": ROWS // 30}])
def test_each_arm_has_its_effect_in_each_subgroup(options):
    arm, sex = ROWS % 3, np.where(ROWS % 2, "f", "m")
    y = NOISE + 2 * ((arm == 2) & (sex == "f"))[:, None]
    groups = tate.compare(y, arm, control=0, **options, random_state=0).subgroups(sex)
    for group, each in groups.items():
        for level, effect in each.items():
            one, other = (y[(arm == a) & (sex == group)].mean(axis=0) for a in (level, 0))
            assert_allclose(effect.estimate[0], one - other)
    assert groups.test().joint_p_value < 0.01
    assert set(groups.significant_ranges()["group"]) == {("f", 2)}
    assert set(groups.difference("f", "m").significant_ranges()["contrast"]) == {2}
