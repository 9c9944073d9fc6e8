from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastsil as fs
import tate
from tate.datasets import make_graphs, make_images, make_point_clouds

each_generator = pytest.mark.parametrize("make", [make_images, make_graphs, make_point_clouds])


def curves_of(data, outcomes=None):
    return fs.compute_curves(outcomes or data.outcomes, data.filtration, data.summary, data.grid)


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


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
@pytest.mark.parametrize(
    ("make", "levels", "analyse"),
    [
        (
            tate.datasets.make_arms,
            ("high", "placebo"),
            lambda data, *given, **seed: tate.compare(*given, control="placebo", **seed)["high"],
        ),
        (
            tate.datasets.make_doses,
            (1.5, 0.5),
            lambda data, *given, **seed: tate.dose_response(*given, **seed).slope,
        ),
        (
            tate.datasets.make_follow_up,
            (),
            lambda data, *given, **seed: tate.estimate(
                *given, baseline=curves_of(data, data.baseline), **seed
            ),
        ),
        (
            tate.datasets.make_noncompliance,
            (),
            lambda data, *given, **seed: tate.estimate(*given, instrument=data.instrument, **seed),
        ),
        (
            tate.datasets.make_missing,
            (),
            lambda data, *given, **seed: tate.estimate(*given, observed=data.observed, **seed),
        ),
    ],
    ids=["arms", "doses", "follow-up", "noncompliance", "missing"],
)
def test_each_design_recovers_its_truth(make, levels, analyse):
    data = make(1000, random_state=0)
    given, truth = (curves_of(data), data.treatment, data.covariates), data.true_effect(*levels)
    effect = analyse(data, *given, random_state=0)
    lower, upper = effect.band(0.99)
    assert ((lower <= truth) & (truth <= upper)).all()
    assert effect.test().joint_p_value < 0.01
    assert not make(10, effect=0, random_state=0).true_effect(*levels).any()


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
@pytest.mark.parametrize("make", [tate.datasets.make_dropout, tate.datasets.make_switching])
def test_visits_recover_their_truth(make):
    data = make(250, effect=2, random_state=0)
    data = replace(data, grid=data.grid[::10])
    given = {"subjects": data.subjects, "visits": data.visits, "folds": 2, "random_state": 0}
    result = tate.over_time(curves_of(data), data.treatment, data.covariates, **given)
    (lower, upper), truth = np.stack(list(result.band(0.99).values()), axis=1), data.true_effect()
    assert ((lower <= truth) & (truth <= upper)).all()
    assert result.test().joint_p_value < 0.01
    assert not make(10, effect=0, random_state=0).true_effect().any()


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
def test_a_local_change_is_found_in_its_tile_alone():
    data = tate.datasets.make_local_change(200, effect=3, random_state=0)
    curves = fs.compute_curves(
        data.outcomes, data.filtration, data.summary, data.grid[::5], regions=16
    )
    effect = tate.estimate(curves, data.treatment, propensity=data.propensity, random_state=0)
    assert set(effect.significant_ranges(joint=True)["channel"]) == {"tile (1, 2) H0"}
