"""The estimators against DoubleML, and against formulas written out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit, RepeatedStratifiedKFold
from sklearn.svm import SVR

import tate
from tate.designs import arms as _arms

pytestmark = pytest.mark.filterwarnings(
    "ignore::tate.EstimationWarning", "ignore::UserWarning:doubleml"
)
LINEAR = {"propensity": LogisticRegression(), "outcome_model": LinearRegression()}
FOLDS = np.arange(300) % 3


def doubleml_irm(study, point, learners, **options):
    import doubleml

    data = doubleml.DoubleMLData.from_arrays(
        study.covariates, study.curves[:, point], study.treatment
    )
    model = doubleml.DoubleMLIRM(data, learners["outcome_model"], learners["propensity"], **options)
    model.set_sample_splitting(list(PredefinedSplit(FOLDS).split()))
    return model.fit()


@pytest.mark.parametrize(("estimand", "score"), [("ate", "ATE"), ("att", "ATTE")])
def test_aipw_equals_doubleml(study, estimand, score):
    effect = tate.estimate(*study, folds=FOLDS, estimand=estimand, **LINEAR)
    for point in (0, 5, 11):
        oracle = doubleml_irm(study, point, LINEAR, score=score)
        assert_allclose(effect.estimate[0, point], oracle.coef[0], rtol=0, atol=1e-8)
        assert_allclose(effect.std_error[0, point], oracle.se[0], rtol=0.002)


@pytest.mark.parametrize(
    ("regressor", "points"), [(SVR(), slice(3)), (RandomForestRegressor(5, random_state=0), [2])]
)
def test_aipw_equals_doubleml_with_clipped_forests(study, regressor, points):
    learners = {"propensity": RandomForestClassifier(5, random_state=0), "outcome_model": regressor}
    effect = tate.estimate(study.curves[:, points], *study[1:], folds=FOLDS, **learners)
    oracle = doubleml_irm(study, 2, learners)
    assert effect.diagnostics.n_clipped > 0
    assert_allclose(effect.estimate[0, -1], oracle.coef[0], rtol=0, atol=1e-8)
    assert_allclose(effect.std_error[0, -1], oracle.se[0], rtol=0.002)


def held_out(study, weights):
    y, a, x = study
    pi, mu = np.empty((len(y), 1)), np.empty((2, *y.shape))
    for train, test in PredefinedSplit(FOLDS).split():
        model = LogisticRegression().fit(x[train], a[train], weights[train])
        pi[test] = model.predict_proba(x[test])[:, 1:]
        for arm in (0, 1):
            rows = train[a[train] == arm]
            mu[arm, test] = LinearRegression().fit(x[rows], y[rows], weights[rows]).predict(x[test])
    return pi, mu


@pytest.mark.parametrize("method", ["aipw", "ipw", "plugin"])
@pytest.mark.parametrize("estimand", ["ate", "att"])
def test_weighted_clustered_estimators_equal_their_formulas(study, method, estimand):
    weights, clusters = np.random.default_rng(1).uniform(1, 9, 300), np.arange(300) % 60
    options = {"weights": weights, "clusters": clusters, "folds": FOLDS} | LINEAR
    effect = tate.estimate(*study, method=method, estimand=estimand, **options)

    w, y, a = weights[:, None] / weights.mean(), study.curves, study.treatment[:, None]
    pi, mu = held_out(study, w[:, 0])
    mu *= method != "ipw"
    corrected = method != "plugin"
    if estimand == "ate":
        mass = np.ones_like(a)
        treated = mu[1] + corrected * a / pi * (y - mu[1])
        control = mu[0] + corrected * (1 - a) / (1 - pi) * (y - mu[0])
    else:
        mass, treated = a, a * y
        control = a * mu[0] + corrected * (1 - a) * pi / (1 - pi) * (y - mu[0])
    pairs = (effect, treated - control), (effect.treated_mean, treated)
    for result, score in (*pairs, (effect.control_mean, control)):
        mean = (w * score).sum(axis=0) / (w * mass).sum()
        assert_allclose(result.estimate[0], mean, atol=1e-10)
        if corrected:
            totals = (w * (score - mass * mean) / (w * mass).sum()).reshape(5, 60, -1).sum(axis=0)
            assert_allclose(result.std_error[0], np.sqrt(60 * totals.var(axis=0, ddof=1)), 0.03)


def test_without_covariates_it_is_the_difference_of_means(study):
    y, a = study.curves, study.treatment == 1
    effect = tate.estimate(y, a)
    assert_allclose(effect.estimate[0], y[a].mean(axis=0) - y[~a].mean(axis=0))
    assert_allclose(effect.estimate, effect.unadjusted)
    welch = np.sqrt(y[a].var(0, ddof=1) / a.sum() + y[~a].var(0, ddof=1) / (~a).sum())
    assert_allclose(effect.std_error[0], welch)


@pytest.mark.parametrize("known", [0.4, np.linspace(0.2, 0.8, 300)])
def test_ipw_with_known_propensities(study, known):
    effect = tate.estimate(*study, method="ipw", propensity=known)
    h = study.treatment / known - (1 - study.treatment) / (1 - known)
    assert_allclose(effect.estimate[0], h @ study.curves / 300)
    assert effect.diagnostics.warnings == ()


def test_repeated_splits_are_averaged(study):
    splitter = RepeatedStratifiedKFold(n_splits=2, n_repeats=2, random_state=0)
    tests = [test for _, test in splitter.split(study.covariates, study.treatment)]
    labels = [np.isin(np.arange(300), test) for test in tests[::2]]
    single = [tate.estimate(*study, folds=folds, **LINEAR).estimate for folds in labels]
    assert_allclose(tate.estimate(*study, folds=splitter, **LINEAR).estimate, np.mean(single, 0))


def test_repeats_reduce_the_dependence_on_the_seed(simulate):
    study, options = simulate(n=60), {"propensity": 0.5, "folds": 2}
    spread = [
        np.std(
            [
                tate.estimate(*study, repeats=r, random_state=s, **options).estimate
                for s in range(8)
            ],
            axis=0,
        ).mean()
        for r in (1, 9)
    ]
    assert spread[1] < 0.6 * spread[0]


def test_a_unit_never_informs_its_own_models(study):
    before = tate.estimate(*study, folds=FOLDS).diagnostics.propensity_raw
    study.treatment[0] ^= 1
    study.covariates[0] = 50
    after = tate.estimate(*study, folds=FOLDS).diagnostics.propensity_raw
    companions = (FOLDS == 0) & (np.arange(300) > 0)
    assert_allclose(after[companions], before[companions], rtol=1e-12)
    assert not np.allclose(after[FOLDS == 1], before[FOLDS == 1])


def test_chunks_do_not_change_the_result(study, monkeypatch):
    options = {"clusters": np.arange(300) % 70, "random_state": 0}
    whole = tate.estimate(*study, **options)
    expected = whole.estimate, whole.std_error
    monkeypatch.setattr("tate.inputs.arrays.CHUNK_NUMBERS", 500)
    chunked = tate.estimate(*study, **options)
    assert_allclose((chunked.estimate, chunked.std_error), expected)


def test_fourier_regression_equals_least_squares_on_the_basis(study):
    grid = np.linspace(0, 1, 12) ** 2
    basis = np.array([f(2 * np.pi * k * grid) for k in (0, 1, 2) for f in (np.sin, np.cos)]).T
    linear = LinearRegression().fit(study.covariates, study.curves).predict(study.covariates)
    expected = (basis @ np.linalg.lstsq(basis, linear.T)[0]).T
    for size in (4, 5):
        model = tate.FourierRegression(size, grid=3 + 7 * grid).fit(study.covariates, study.curves)
        assert_allclose(model.predict(study.covariates), expected, atol=1e-10)


def test_fourier_regression_takes_the_curves_grid(study):
    import fastsil as fs

    grid = np.linspace(0, 1, 12) ** 2
    curves = fs.Curves(study.curves[:, None], grid, ["H0"])
    options = {"method": "plugin", "folds": FOLDS}
    implied, stated, even = (
        tate.estimate(given, *study[1:], outcome_model=model, **options).estimate
        for given, model in [
            (curves, tate.FourierRegression(3)),
            (study.curves, tate.FourierRegression(3, grid=grid)),
            (study.curves, tate.FourierRegression(3)),
        ]
    )
    assert_allclose(implied, stated)
    assert not np.allclose(implied, even)


def test_the_overlap_effect_is_a_regression_of_residuals_on_residuals(study):
    weights = np.random.default_rng(1).uniform(1, 9, 300)
    effect = tate.estimate(*study, estimand="overlap", folds=FOLDS, weights=weights, **LINEAR)
    pi, mu = held_out(study, weights / weights.mean())
    left, rest = study.treatment - pi[:, 0], study.curves - pi * mu[1] - (1 - pi) * mu[0]
    assert_allclose(effect.estimate[0], (weights * left) @ rest / (weights @ left**2), atol=1e-10)


@pytest.mark.parametrize("is_known", [False, True])
def test_the_overlap_effect_is_that_on_units_who_could_be_in_either_arm(is_known):
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    pi = 1 / (1 + np.exp(-4 * x))
    a = rng.random(3000) < pi
    y = (x + a * x**2)[:, None] + rng.normal(0, 0.3, (3000, 3))
    options = {"propensity": pi if is_known else None, "folds": 2, "random_state": 0}
    effect = tate.estimate(y, a, x, estimand="overlap", **options)
    assert_allclose(effect.estimate, np.average(x**2, weights=pi * (1 - pi)), atol=0.06)
    assert effect.diagnostics.n_clipped == 0
    assert effect.diagnostics.balance["after"].abs().max() < 0.05


def test_the_overlap_effect_needs_some_overlap(study):
    y, a, _ = study
    with pytest.raises(ValueError, match="no overlap: the covariate 'x0'"):
        tate.estimate(y, a, a, estimand="overlap", propensity=RandomForestClassifier(2))


@pytest.mark.parametrize(
    "options",
    [{}, {"estimand": "att"}, {"repeats": 2}, {"clusters": np.arange(400) // 4}],
    ids=["plain", "att", "repeats", "clusters"],
)
def test_fitted_weights_that_sum_to_too_much_widen_the_band_and_leave_the_estimate(
    options, monkeypatch
):
    rng, weigh = np.random.default_rng(0), _arms.weigh
    given = rng.normal(size=(400, 3)), np.arange(400) // 4 % 2, rng.normal(size=(400, 2))

    def with_weights_times(factor):
        def scaled(*arguments):
            weighting = weigh(*arguments)
            return replace(weighting, balance=factor * weighting.balance)

        monkeypatch.setattr(_arms, "weigh", scaled)
        return tate.estimate(*given, **options, random_state=0)

    least, less, more, most = map(with_weights_times, (0.5, 0.8, 1.2, 1.8))
    assert_allclose(most.estimate, least.estimate, atol=1e-12)
    assert_allclose(less.std_error, least.std_error)
    assert_allclose(most.std_error, 1.5 * more.std_error, rtol=0.02)
