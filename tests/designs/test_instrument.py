"""The effect among compliers against DoubleML and Wald's ratio, and under a weak instrument."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit

import tate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:doubleml")
LINEAR = {"propensity": LogisticRegression(), "outcome_model": LinearRegression()}
N = 400
ROWS, FOLDS = np.arange(N), np.arange(N) % 3


def trial(compliers=0.6, effect=1, always_takers=True, seed=0):
    rng = np.random.default_rng(seed)
    x, feeling = rng.normal(size=(N, 2)), rng.uniform(-1, 1, N)
    assigned = rng.random(N) < 0.5 + 0.2 * np.tanh(x[:, 0])
    taken = np.where(np.abs(feeling) < compliers, assigned, (feeling > 0) & always_takers)
    curves = (x[:, 0] + 2 * feeling + effect * taken)[:, None] + rng.normal(0, 0.2, (N, 4))
    return curves, taken, x, assigned


@pytest.mark.parametrize("always_takers", [True, False])
def test_it_equals_doubleml(always_takers):
    import doubleml

    y, taken, x, assigned = trial(always_takers=always_takers)
    ours = tate.estimate(y, taken, x, instrument=assigned, folds=FOLDS, **LINEAR)
    data = doubleml.DoubleMLData.from_arrays(x, y[:, 1], taken * 1, assigned * 1)
    learners = LinearRegression(), LogisticRegression(), LogisticRegression()
    kinds = {"always_takers": always_takers, "never_takers": True}
    model = doubleml.DoubleMLIIVM(data, *learners, subgroups=kinds)
    model.set_sample_splitting(list(PredefinedSplit(FOLDS).split())).fit()
    assert_allclose(ours.estimate[0, 1], model.coef[0], rtol=0, atol=1e-8)
    assert_allclose(ours.std_error[0, 1], model.se[0], rtol=0.03)


@pytest.mark.parametrize("coding", [(0, 1), (1, 0), ("a", "b"), ("b", "a")])
def test_without_covariates_it_is_walds_ratio_however_the_instrument_is_coded(coding):
    y, taken, _, assigned = trial()
    options = {"weights": 1 + ROWS % 3, "clusters": ROWS // 2}
    effect = tate.estimate(y, taken, instrument=np.array(coding)[assigned * 1], **options)
    gaps = np.subtract(
        *(np.average(np.c_[taken, y], 0, options["weights"] * z) for z in (assigned, ~assigned))
    )
    assert_allclose(effect.estimate[0], gaps[1:] / gaps[0])
    assert effect.compliers == pytest.approx(-gaps[0] if coding == (1, 0) else gaps[0])
    assert effect.n_treated == taken.sum()


def test_if_all_comply_it_is_the_average_effect(study):
    options = {"folds": 2, "repeats": 2, "random_state": 0}
    effect = tate.estimate(*study, instrument=study.treatment, **options)
    assert_allclose(effect.band(), tate.estimate(*study, **options).band())


def test_the_default_models_recover_what_adjustment_alone_cannot():
    *given, assigned = trial()
    effect = tate.estimate(*given, instrument=assigned, folds=3, random_state=0)
    lower, upper = effect.band()
    assert ((lower > 0) & (lower < 1) & (upper > 1)).all()
    assert (tate.estimate(*given, folds=3, **LINEAR).band()[0] > 1).all()
    low, high = effect.compliers_interval()
    assert low < 0.6 < high
    assert effect.diagnostics.to_dict()["strength"] == effect.strength > 100
    assert "Compliers" in str(effect)


def test_a_weak_instrument_warns_in_the_band_and_keeps_the_tests_level():
    rejected = 0
    for seed in range(40):
        y, taken, x, assigned = trial(compliers=0.03, effect=0, seed=seed)
        y -= x[:, :1]
        with pytest.warns(tate.EstimationWarning, match="instrument is weak"):
            effect = tate.estimate(y, taken, instrument=assigned, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            rejects = effect.test(n_draws=200).reject[0]
        with pytest.warns(tate.EstimationWarning, match="instrument is weak"):
            assert effect.significant_ranges(n_draws=200).empty or rejects
        rejected += rejects
    assert rejected <= 6


@pytest.mark.parametrize(
    ("method", "given"), [("subgroups", [ROWS % 2]), ("plot_arms", []), ("sensitivity", [])]
)
def test_what_has_no_meaning_is_refused_and_works_for_the_assignment(method, given):
    y, taken, _, assigned = trial()
    effect = tate.estimate(y, taken, instrument=assigned)
    with pytest.raises(ValueError, match=f"use .assignment.{method}"):
        getattr(effect, method)(*given)
    assert getattr(effect.assignment, method)(*given) is not None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instrument": ROWS % 3}, "two levels; it has 3"),
        ({"instrument": ROWS < 3}, "3 assigned and 397 unassigned"),
        ({"instrument": ROWS[1:] % 2}, "instrument has 399 rows"),
        ({"instrument": ROWS % 4 < 2}, "no one complies"),
        ({"weights": ROWS % 2}, "two levels; it has 1"),
        ({"estimand": "att"}, "compliers alone"),
        ({"method": "ipw"}, "aipw"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        tate.estimate(trial()[0], ROWS % 2, **{"instrument": ROWS % 2} | options)
