"""Few and unequal clusters, and very unequal weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.dummy import DummyRegressor

import tate
from tate.inference.leverage import Leverage

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


def patients(rng, count=10):
    sizes = np.exp(rng.normal(1.7, 1.2, count)).round().clip(2, 100).astype(int)
    patient = np.repeat(np.arange(count), sizes)
    curves = rng.normal(size=(count, 3))[patient] + 0.5 * rng.normal(size=(len(patient), 3))
    return curves, patient % 2 == 1, patient


@pytest.mark.parametrize("propensity", [None, 0.5])
def test_the_standard_error_is_that_of_leaving_out_each_cluster(propensity):
    rng = np.random.default_rng(0)
    curves, treatment, patient = patients(rng)
    weights, variance = rng.uniform(0.5, 2, len(patient)), 0
    for arm in treatment, ~treatment:
        kept = [arm] + [arm & (patient != label) for label in np.unique(patient[arm])]
        whole, *others = (np.average(curves[rows], 0, weights[rows]) for rows in kept)
        variance += 4 / 5 * ((others - whole) ** 2).sum(axis=0)
    options = {"clusters": patient, "weights": weights, "propensity": propensity}
    assert_allclose(tate.estimate(curves, treatment, **options).std_error[0] ** 2, variance)


@pytest.mark.parametrize("within", [False, True])
def test_degrees_of_freedom_equal_the_matrix_formula(within):
    shares = np.random.default_rng(0).lognormal(size=(2, 9))
    shares *= within | (np.arange(9) % 2 == [[0], [1]])
    leverage = Leverage(shares / shares.sum(axis=1, keepdims=True), True)
    covariance = sum(h @ h * (np.diag(h) - np.outer(h, h)) for h in leverage.shares)
    values = np.linalg.eigvalsh(covariance * np.outer(leverage.factors, leverage.factors))
    assert_allclose(leverage.degrees_of_freedom, values.sum() ** 2 / (values @ values))


def test_weights_act_as_copies_in_a_cluster():
    rng = np.random.default_rng(0)
    curves, treatment, sizes = rng.normal(size=(12, 3)), np.arange(12) % 2, rng.integers(1, 40, 12)
    copies = np.repeat(np.arange(12), sizes)
    weighted = tate.estimate(curves, treatment, weights=sizes)
    copied = tate.estimate(curves[copies], treatment[copies], clusters=copies)
    assert_allclose(weighted.std_error, copied.std_error)
    assert_allclose(np.ptp(weighted.pointwise(), axis=0), np.ptp(copied.pointwise(), axis=0))


DESIGNS = {
    "plain": lambda patient: {"clusters": patient},
    "known chances": lambda patient: {"clusters": patient, "propensity": 0.5},
    "own learner": lambda patient: {
        "clusters": patient,
        "propensity": 0.5,
        "outcome_model": DummyRegressor(),
    },
}


@pytest.mark.parametrize("design", DESIGNS)
def test_ten_unequal_clusters_seldom_reject_a_true_null(design):
    rejected = 0
    for seed in range(60):
        curves, treatment, patient = patients(np.random.default_rng(seed))
        effect = tate.estimate(curves, treatment, **DESIGNS[design](patient), random_state=seed)
        rejected += effect.test(n_draws=199).reject[0]
    assert rejected <= stats.binom.isf(0.001, 60, 0.05)


def test_one_overwhelming_weight_gives_a_wide_and_finite_band():
    curves = np.random.default_rng(0).normal(size=(60, 3))
    for weight in 1e3, 1e9, 1e18:
        weights = np.append(weight, np.ones(59))
        lower, upper = tate.estimate(curves, np.arange(60) % 2, weights=weights).band()
        assert np.isfinite([lower, upper]).all()
        assert ((lower < 0) & (upper > 0)).all()
