"""Subgroups, the test of a dose, the test under a confounder, and stored state."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
ROWS = np.arange(120)
CURVES = np.random.default_rng(0).normal(size=(120, 2, 4))


def test_masked_units_belong_to_no_subgroup():
    effect, groups = tate.estimate(CURVES, ROWS % 2, random_state=0), ROWS % 3
    two = effect.subgroups(np.ma.masked_equal(groups, 2))
    assert list(two) == [0, 1]
    assert_allclose(
        two.test().statistic, effect.subgroups(groups).difference(0, 1).test().statistic
    )


@pytest.mark.parametrize("shape", [ROWS % 11 / 9, np.abs(ROWS % 11 - 5) / 3])
def test_a_dose_pays_for_its_two_looks(shape):
    response = tate.dose_response(CURVES + shape[:, None, None], ROWS % 11, random_state=0)
    test, parts = response.test(), (response.slope.test(), response.contrasts().test())
    assert test.joint_p_value == min(1, 2 * min(part.joint_p_value for part in parts)) < 0.05
    assert (test.reject == (test.p_value <= 0.05)).all()


def test_the_test_under_a_confounder_rejects_when_its_band_leaves_zero():
    effect = tate.estimate(CURVES + (ROWS % 2)[:, None, None], ROWS % 2, random_state=0)
    for channel, value in enumerate(effect.sensitivity().robustness_value):
        for share, stands in (0.999 * value, True), (1.001 * value, False):
            assert effect.sensitivity(share, share).test().reject[channel] == stands


@pytest.mark.parametrize("estimand", ["ate", "overlap"])
@pytest.mark.parametrize(
    ("rule", "named"),
    [
        ("a > 0", "covariate 'a' determines"),
        ("site == 'y'", "covariate 'site' determines"),
        ("a + b > 0", "together, above all '[ab]' and '[ab]', determine"),
    ],
)
def test_covariates_that_part_the_arms_are_named_once(rule, named, estimand):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(120, 3)), columns=list("abc"))
    table["site"] = np.array(list("xyz"))[ROWS % 3]
    with pytest.warns(tate.EstimationWarning, match=f"no overlap: .*{named}"):
        effect = tate.estimate(CURVES, table.eval(rule), table, estimand=estimand, random_state=0)
    assert [n.code for n in effect.notices if "overlap" in str(n)] == ["no_overlap"]


def test_state_of_a_later_release_is_refused():
    effect = tate.estimate(CURVES, ROWS % 2)
    with pytest.raises(ValueError, match="later release"):
        effect.__setstate__(effect.__getstate__() | {"version": 99})


def test_one_grid_point_is_an_estimate_with_its_interval():
    effect = tate.estimate(CURVES[:, 0, :1], ROWS % 2, random_state=0)
    assert "[{:.3g}, {:.3g}]".format(*np.ravel(effect.band())) in str(effect)
    assert "integral" not in str(effect)
    assert [line.get_xdata()[0] for line in effect.plot_arms().axes[0].lines] == [0, 1]


def test_texts_and_figures_name_the_axis_and_the_features():
    images = np.random.default_rng(0).random((20, 5, 5))
    effect = tate.estimate(fs.compute_curves(images, fs.Cubical(), fs.Betti()), ROWS[:20] % 2)
    assert "at intensity" in str(effect)
    (panel,) = effect.plot().axes
    assert (panel.texts[0].get_text(), panel.get_xlabel()) == ("dark spots", "intensity")
