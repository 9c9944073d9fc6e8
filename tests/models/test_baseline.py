"""Curves from before treatment, in both models of every design."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression

import fastsil as fs
import tate

N, T = 400, 30
ROWS = np.arange(N)
NOISES = {
    "rough": lambda rng: rng.normal(size=(N, T)),
    "smooth": lambda rng: rng.normal(size=(N, 2)) @ np.cos(np.outer([0, 3], np.linspace(0, 1, T))),
}


def visits(kind="smooth"):
    rng = np.random.default_rng(0)
    before = NOISES[kind](rng)
    return before, 0.9 * before + np.sqrt(0.19) * NOISES[kind](rng), rng


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize(
    "design",
    [
        lambda *given, **options: tate.estimate(*given, **options),
        lambda *given, **options: tate.compare(*given, control=0, **options)[1],
        lambda *given, **options: tate.dose_response(*given, **options).slope,
    ],
    ids=["two arms", "compare", "dose"],
)
def test_it_about_halves_a_trials_band(kind, design):
    before, after, _ = visits(kind)
    narrow, wide = (
        np.subtract(*design(after, ROWS % 2, baseline=b, folds=3, random_state=0).band()).mean()
        for b in (before, None)
    )
    assert narrow / wide < 0.55


def test_it_removes_confounding_by_earlier_shape():
    before, after, rng = visits()
    treatment = before[:, 5] + rng.logistic(size=N) > 0
    effect = tate.estimate(after, treatment, baseline=before, folds=3, random_state=0)
    assert np.abs(effect.estimate).max() < 0.15 * np.abs(effect.unadjusted).max()
    assert effect.diagnostics.propensity_auc > 0.7
    assert effect.diagnostics.balance["before"].abs().max() > 0.5


def test_a_unit_never_informs_its_own_models():
    before, after, _ = visits()
    options = {"folds": ROWS % 3, "baseline": before}
    first = tate.estimate(after, ROWS % 2, **options).diagnostics.propensity_raw
    before[0] = 50 * np.sin(np.arange(T))
    second = tate.estimate(after, ROWS % 2, **options).diagnostics.propensity_raw
    assert_allclose(first[3::3], second[3::3], rtol=1e-6)


@pytest.mark.parametrize(
    "table",
    [
        None,
        ROWS % 7,
        pd.DataFrame(ROWS % 7),
        pd.DataFrame({"age": ROWS}),
        pl.DataFrame({"a": ROWS}),
    ],
)
def test_your_own_models_get_the_components_as_columns(table):
    widths = set()

    class Spy(LogisticRegression):
        def fit(self, X, y):
            widths.add(X.shape[1])
            return super().fit(X, y)

    before, after, _ = visits()
    models = {"propensity": Spy(), "outcome_model": LinearRegression(), "folds": 2}
    effect = tate.estimate(after, ROWS % 2, table, baseline=before, random_state=0, **models)
    assert widths == {2 + (table is not None)}
    assert effect.diagnostics.outcome_r2[0] > 0.75


@pytest.mark.parametrize("scale", [0, 1e-30, 1e30])
def test_a_baseline_of_any_scale_does_no_harm(scale):
    before, after, _ = visits()
    options = {"folds": 2, "random_state": 0}
    expected = tate.estimate(after, ROWS % 2, baseline=before if scale else None, **options)
    effect = tate.estimate(after, ROWS % 2, baseline=scale * before, **options)
    assert_allclose(effect.std_error, expected.std_error, rtol=0.02)


def test_a_unit_whose_baseline_failed_is_excluded():
    before, after, _ = visits()
    before[3] = np.nan
    baseline = fs.Curves(before[:, None], np.arange(T), ["H0"], {3: "torn"})
    with pytest.warns(tate.EstimationWarning, match="1 treated and 0 control"):
        assert tate.estimate(after, ROWS % 2, baseline=baseline, folds=2).n_treated == N / 2 - 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda b, _: fs.Curves(b, 2.0 * np.arange(T), ["H0"]), "another grid.*grid=curves.grid"),
        (lambda b, _: fs.Curves(b, np.arange(T), ["H1"]), "has the channels"),
        (lambda b, _: b[:, :, 1:], "29 points"),
        (lambda b, _: np.hstack([b, b]), "2 channels"),
        (lambda b, _: b[1:], "baseline has 399 rows"),
        (lambda b, _: b[:, 0, 0], "baseline must be"),
        (lambda b, _: np.where(ROWS[:, None, None] == 5, np.nan, b), "baseline of unit 5"),
        (lambda _, after: after, "equals the curves"),
    ],
)
def test_a_baseline_that_does_not_match_is_named(change, message):
    before, after, _ = visits()
    curves = fs.Curves(after[:, None], np.arange(T), ["H0"])
    with pytest.raises(ValueError, match=message):
        tate.estimate(curves, ROWS % 2, baseline=change(before[:, None], after))
