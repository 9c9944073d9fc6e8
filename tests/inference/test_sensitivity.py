"""Bounds under a hidden confounder, against DoubleML and a confounder that is then revealed."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit

import tate

pytestmark = pytest.mark.filterwarnings(
    "ignore::tate.EstimationWarning", "ignore::UserWarning:doubleml"
)
LINEAR = {"propensity": LogisticRegression(), "outcome_model": LinearRegression()}
ROWS = np.arange(300)


@pytest.mark.parametrize(("estimand", "score"), [("ate", "ATE"), ("att", "ATTE")])
def test_the_bounds_equal_doubleml(study, estimand, score):
    import doubleml

    y, a, x = study.curves[:, 5], *study[1:]
    effect = tate.estimate(y[:, None], a, x, estimand=estimand, folds=ROWS % 3, **LINEAR)
    data = doubleml.DoubleMLData.from_arrays(x, y, a)
    model = doubleml.DoubleMLIRM(data, LinearRegression(), LogisticRegression(), score=score)
    model.set_sample_splitting(list(PredefinedSplit(ROWS % 3).split())).fit()
    for strength in (0.03, 0.03, 1.0), (0.4, 0.3, -0.7):
        theirs = model.sensitivity_analysis(*strength, level=0.975).sensitivity_params
        bounds = effect.sensitivity(*strength)
        for side in "lower", "upper":
            assert_allclose(getattr(bounds, side)[0], theirs["theta"][side], rtol=0, atol=1e-8)
        width = theirs["ci"]["upper"] - theirs["ci"]["lower"]
        assert_allclose(np.diff(bounds.band(), axis=0).item(), width, atol=0.6 * model.se[0])


def test_each_bounds_error_is_its_jackknifes():
    """Skewed treated units raise the estimate and its reach together, and so the upper bound."""
    y, a = np.random.default_rng(0).exponential(size=(100, 1)), ROWS[:100] % 2 == 1
    y[~a] /= 10

    def bounds(kept):
        return tate.estimate(y[kept], a[kept], random_state=0).sensitivity(0.5, 0.5)

    whole, others = bounds(ROWS[:100]), [bounds(ROWS[:100] != unit) for unit in range(100)]
    error = np.std([each.upper for each in others]) * np.sqrt(99)
    assert (whole.band()[1] - whole.upper) / error == pytest.approx(2, rel=0.1)
    assert whole.lower - whole.band()[0] < 1.5 * error


def test_the_robustness_value_is_where_the_band_reaches_zero(study):
    noise = np.random.default_rng(0).normal(size=study.curves.shape)
    curves = np.stack([study.curves, noise, 0 * noise], axis=1)
    effect = tate.estimate(curves, *study[1:], random_state=0, **LINEAR)
    value, *others = effect.sensitivity().robustness_value
    assert others == [0, 0]
    for factor, stands in (0.999, True), (1.001, False):
        assert (effect.sensitivity(factor * value, factor * value).band()[0] > 0).any() == stands
    assert effect.sensitivity(rho=0.5).robustness_value[0] > value
    assert_allclose(effect.sensitivity(0, 0.5).band(0.9), effect.band(0.9))


@pytest.mark.parametrize("estimand", ["ate", "att", "overlap"])
def test_a_covariates_strength_bounds_what_hiding_it_does(simulate, estimand):
    y, a, x = simulate(n=4000, risk=lambda x: 0.5 * x[:, 0] + 0.5 * x[:, 1])
    options = {"estimand": estimand, "folds": 2, "random_state": 0} | LINEAR
    full, short = (tate.estimate(y, a, table, **options) for table in (x, x[:, 1:]))
    idle = tate.estimate(y, a, x[:, :2], **options)
    found, nothing = full.sensitivity().benchmark({"x0": short, "x2": idle}).itertuples()
    assert found.cf_y == pytest.approx(0.47, abs=0.05)
    assert max(nothing.cf_y, nothing.cf_d) < 0.005
    bounds, t = short.sensitivity(found.cf_y, found.cf_d, found.rho), int(found.t)
    assert bounds.lower[0, t] == pytest.approx(full.estimate[0, t], abs=0.01 * found.shift)


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_bounds_follow_the_curves_scale_with_clusters_weights_and_repeats(study, scale):
    options = {"clusters": ROWS // 2, "weights": ROWS % 3, "repeats": 2, "random_state": 0} | LINEAR
    plain, scaled = (
        tate.estimate(study.curves * s, *study[1:], folds=2, **options).sensitivity(0.2, 0.2)
        for s in (1, scale)
    )
    assert_allclose(np.divide(scaled.band(), scale), plain.band(), atol=1e-5)
    once = tate.estimate(*study, folds=2, **options | {"repeats": 1}).sensitivity(0.2, 0.2)
    assert_allclose(plain.upper - plain.lower, once.upper - once.lower, rtol=0.15)


def test_it_prints_plots_and_survives_pickling(study):
    effect = pickle.loads(pickle.dumps(tate.estimate(*study, random_state=0, **LINEAR)))
    bounds = effect.sensitivity()
    table = bounds.to_frame()[["band_lower", "lower", "estimate", "upper", "band_upper"]]
    assert (np.diff(table, axis=1) > 0).all()
    assert f"{bounds.robustness_value[0]:.3f}" in str(bounds)
    assert len(bounds.plot().axes[0].lines) == 4
    same = tate.compare(*study, control=0, random_state=0, **LINEAR).sensitivity(1)
    assert_allclose(same.band(), bounds.band())


def test_bad_arguments_are_named(study):
    effect = tate.estimate(*study[:2])
    for options in {"cf_y": 1}, {"cf_d": -0.1}, {"cf_d": "3 %"}, {"rho": 2}, {"rho": np.nan}:
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            effect.sensitivity(**options)
    with pytest.raises(ValueError, match='method="aipw"'):
        tate.estimate(*study[:2], method="ipw", propensity=0.5).sensitivity()
    with pytest.raises(TypeError, match="takes a mapping"):
        effect.sensitivity().benchmark("age")
    with pytest.raises(ValueError, match="same effect"):
        effect.sensitivity().benchmark({"age": tate.estimate(*study[:2], estimand="att")})
