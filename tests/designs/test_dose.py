"""`tate.dose_response` against DoubleML, and against least squares written out by hand."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit, RepeatedKFold

import tate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:doubleml")
LINEAR = {"dose_model": LinearRegression(), "outcome_model": LinearRegression()}
N = 300
ROWS, FOLDS = np.arange(N), np.arange(N) % 3


@pytest.fixture
def doses():
    """The response is the square of the dose, and so has next to no slope."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(N, 2))
    dose = np.tanh(x[:, 0]) + rng.uniform(-1, 1, N)
    return (2 * x[:, 0] + dose**2)[:, None] + rng.normal(0, 0.3, (N, 5)), dose, x


@pytest.mark.parametrize(
    "dose_model", [LinearRegression(), RandomForestRegressor(3, max_depth=3, random_state=0)]
)
def test_the_slope_and_its_bounds_equal_doubleml(doses, dose_model):
    import doubleml

    y, dose, x = doses
    ours = tate.dose_response(*doses, folds=FOLDS, **LINEAR | {"dose_model": dose_model})
    data = doubleml.DoubleMLData.from_arrays(x, y[:, 3], dose)
    model = doubleml.DoubleMLPLR(data, LinearRegression(), dose_model)
    model.set_sample_splitting(list(PredefinedSplit(FOLDS).split())).fit()
    assert_allclose(ours.slope.estimate[0, 3], model.coef[0], rtol=0, atol=1e-8)
    assert_allclose(ours.slope.std_error[0, 3], model.se[0], rtol=0.03)
    theirs = model.sensitivity_analysis(0.1, 0.2, 0.5).sensitivity_params["theta"]
    bounds = ours.sensitivity(0.1, 0.2, 0.5)
    assert_allclose(bounds.lower[0, 3], theirs["lower"][0], rtol=0, atol=1e-8)


def test_the_spline_equals_weighted_least_squares_on_truncated_powers(doses):
    y, dose, x = doses
    weights, clusters = np.random.default_rng(1).uniform(1, 3, N), ROWS % 150
    options = {"weights": weights, "clusters": clusters, "folds": FOLDS, "knots": [-0.5, 0.4]}
    ours = tate.dose_response(*doses, **options, **LINEAR).at(1.2, -0.3)
    knots = np.array([dose.min(), -0.5, 0.4, dose.max()])

    def basis(d):
        cubes = np.maximum(d[:, None] - knots, 0) ** 3
        steps = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
        return np.column_stack([d, steps[:, :-1] - steps[:, -1:]])

    left = np.hstack([basis(dose), y])
    both = left.copy()
    for train, test in PredefinedSplit(FOLDS).split():
        left[test] -= LinearRegression().fit(x[train], both[train], weights[train]).predict(x[test])
    terms, rest = left[:, :3], left[:, 3:]
    solver = np.linalg.solve(terms.T * weights @ terms, terms.T * weights)
    change = np.subtract(*basis(np.array([1.2, -0.3])))
    assert_allclose(ours.estimate[0], change @ solver @ rest, atol=1e-8)
    errors = (change @ solver)[:, None] * (rest - terms @ solver @ rest)
    sandwich = np.sqrt((errors.reshape(2, 150, -1).sum(axis=0) ** 2).sum(axis=0))
    assert_allclose(ours.std_error[0], sandwich, rtol=0.06)


def test_the_spline_finds_a_response_that_has_no_slope(doses):
    result = tate.dose_response(*doses, folds=3, random_state=0)
    assert result.test().joint_p_value < 0.001
    for reference in 0, -1:
        assert_allclose(result.at(1, reference).estimate, 1 - reference**2, atol=0.35)  # 4 errors
    assert np.abs(result.slope.estimate).max() < 0.3 < result.unadjusted.min()
    assert not result.at(1, 1).estimate.any()
    assert not result.at(1, 1).test().reject.any()


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
@pytest.mark.parametrize("levels", [[0, 1], [0, 1, 2, 3], [0, 0.1, 1, 10, 100]])
def test_a_few_doses_each_get_their_own_mean(doses, levels):
    y, dose = doses[0], np.resize(levels, N)
    contrasts = tate.dose_response(y, dose).contrasts()
    assert (list(contrasts), contrasts.reference) == (levels[1:], 0)
    for level, effect in contrasts.items():
        gap = y[dose == level].mean(axis=0) - y[dose == 0].mean(axis=0)
        assert_allclose(effect.estimate[0], gap, atol=1e-6)


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
def test_the_spline_is_no_finer_than_the_data(doses):
    y, dose, _ = doses
    assert len(tate.dose_response(y[:5], dose[:5]).knots) == 2
    assert len(tate.dose_response(y, dose[ROWS % 8], clusters=ROWS % 8).knots) == 3
    assert len(tate.dose_response(y, dose, clusters=ROWS % 8).knots) == 5  # it varies within them
    assert list(tate.dose_response(y, np.where(ROWS, ROWS % 2, 9)).contrasts()) == [1]


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e6, 0), (1, 2000)])
def test_the_dose_may_be_in_any_unit(doses, scale, offset):
    y, dose, x = doses
    plain = tate.dose_response(*doses, folds=FOLDS, random_state=0, **LINEAR)
    moved = tate.dose_response(y, dose * scale + offset, x, folds=FOLDS, random_state=0, **LINEAR)
    assert_allclose(moved.slope.estimate * scale, plain.slope.estimate, atol=1e-7)
    assert_allclose(moved.at(scale + offset, offset).band(), plain.at(1, 0).band(), atol=1e-4)


def test_repeats_tables_and_plots(doses):
    splitter = RepeatedKFold(n_splits=2, n_repeats=3)
    result = tate.dose_response(*doses, folds=splitter, random_state=0, **LINEAR)
    assert_allclose(result.at(1, 0).estimate, 1, atol=0.25)
    assert result.to_frame()["contrast"].nunique() == 4
    assert "Effect of one unit of dose" in str(result)
    assert result.plot().axes[0].get_ylabel() == "dose"
    balance = result.diagnostics.balance.set_index("covariate").loc["x0"]
    assert abs(balance["after"]) < 0.1 < 0.5 < balance["before"]
    assert json.loads(json.dumps(result.diagnostics.to_dict()))["dose_r2"] > 0.3
    assert len(result.diagnostics.plot().axes) == 3


def test_a_dose_that_the_covariates_determine_is_refused_before_the_curves_are_fitted(doses):
    class Unused(LinearRegression):
        def fit(self, X, y):
            pytest.fail("the outcome model was fitted")

    y, dose, x = doses
    for determined in x @ [2, 1], np.exp(2 * x[:, 0]), np.digitize(x[:, 1], [-0.5, 0.5]):
        with pytest.raises(ValueError, match="the covariates determine the dose"):
            tate.dose_response(y, determined, x, outcome_model=Unused(), random_state=0)
    with pytest.warns(tate.EstimationWarning, match="almost determine the dose"):
        tate.dose_response(y, 4 * x[:, 0] + dose, x, **LINEAR)


def test_a_contrast_that_the_covariates_determine_is_refused_alone(doses):
    elsewhere = ROWS < 60
    result = tate.dose_response(doses[0], np.where(elsewhere, 2, ROWS % 2), elsewhere, **LINEAR)
    assert np.isfinite(result.at(1, 0).band()).all()
    with pytest.raises(ValueError, match="determine who gets the dose 2 rather than 0"):
        result.at(2, 0)
    assert "No spline" in str(result)


@pytest.mark.parametrize("pair", [(3, 0), (0, -3), (np.nan, 0)])
def test_doses_outside_the_data_are_refused(doses, pair):
    with pytest.raises(ValueError, match="outside the data, which run from"):
        tate.dose_response(*doses[:2]).at(*pair)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dose": np.ones(N)}, "every unit has the dose 1"),
        ({"dose": ["low", "high"] * 150}, "dose must be numbers"),
        ({"dose": np.where(ROWS == 4, -np.inf, ROWS)}, r"infinite \(unit 4\)"),
        ({"dose": np.where(ROWS == 4, np.nan, ROWS)}, "dose is missing for unit 4"),
        (
            {
                "dose": ROWS % 3,
                "clusters": ROWS % 3,
            },
            "5 folds need at least 5 clusters, but there",
        ),
        ({"dose": ROWS % 2, "clusters": ROWS % 2, "folds": 2}, "leave no error to measure"),
        ({"dose": ROWS.astype("datetime64[D]")}, "not dates or durations"),
        ({"knots": [500]}, "strictly between"),
        ({"knots": -1}, "knots must be an integer"),
        ({"dose_model": "forest"}, "dose_model must be"),
    ],
)
def test_bad_input_is_named(doses, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tate.dose_response(doses[0], **{"dose": ROWS} | options)
