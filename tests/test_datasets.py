import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsil as fs
import tate
from tate.datasets import make_graphs, make_images, make_point_clouds

each_generator = pytest.mark.parametrize("make", [make_images, make_graphs, make_point_clouds])


def curves_of(data):
    return fs.compute_curves(data.outcomes, data.filtration, data.summary, data.grid)


@each_generator
def test_adjustment_recovers_the_truth_that_the_plain_difference_misses(make):
    data = make(600, random_state=0)
    curves, truth = curves_of(data), data.true_effect()
    adjusted = tate.estimate(curves, data.treatment, data.covariates, random_state=0)
    plain = tate.estimate(curves, data.treatment, random_state=0)
    assert adjusted.test().joint_p_value < 0.01
    for effect, covers in ((adjusted, True), (plain, False)):
        lower, upper = effect.band(0.99, joint=True)
        assert ((lower <= truth) & (truth <= upper)).all() == covers


@each_generator
def test_the_seed_fixes_the_study_and_no_effect_is_a_true_null(make):
    first, second, other = (make(10, effect=0, random_state=seed) for seed in (1, 1, 2))
    assert_array_equal(curves_of(first).values, curves_of(second).values)
    assert not np.array_equal(curves_of(first).values, curves_of(other).values)
    assert first.covariates.equals(second.covariates)
    assert not first.true_effect().any()


@pytest.mark.parametrize("options", [{"n": 0}, {"n": 2.5}, {"effect": np.nan}, {"effect": "big"}])
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        make_images(**options)
