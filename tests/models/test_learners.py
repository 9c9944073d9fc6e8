"""Learners, splitters and columns from other libraries."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import StackingClassifier, VotingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, GroupKFold, PredefinedSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
LINEAR = {"propensity": LogisticRegression(), "outcome_model": LinearRegression()}
ROWS = np.arange(300)


def run(study, **options):
    y, a, x = study
    options = LINEAR | {"folds": 2, "random_state": 0} | options
    return tate.estimate(y[:, 5:7], a, pd.DataFrame(x, columns=list("uvw")), **options).estimate


def test_lightgbm_takes_a_frame(study):
    from lightgbm import LGBMRegressor

    model = LGBMRegressor(n_estimators=10, learning_rate=0.3, n_jobs=1, verbose=-1)
    assert_allclose(run(study, outcome_model=model), 0.5, atol=0.2)


@pytest.mark.parametrize("weights", [None, 1 + ROWS % 2])
@pytest.mark.parametrize("scaled", [False, True])
def test_stacks_and_votes_give_an_estimate(study, weights, scaled):
    wrap = (lambda model: make_pipeline(StandardScaler(), model)) if scaled else lambda model: model
    stack = StackingClassifier([("only", wrap(LogisticRegression()))], cv=2)
    vote = VotingRegressor([("only", wrap(Ridge())), ("none", "drop")])
    assert_allclose(
        run(study, propensity=stack, outcome_model=vote, weights=weights), 0.5, atol=0.2
    )


def test_n_jobs_may_be_none(study):
    assert_array_equal(run(study, n_jobs=None), run(study, n_jobs=1))


@pytest.mark.parametrize("weights", [ROWS % 5, ROWS % 3, ROWS < 290])
def test_fixed_splits_count_the_rows_that_are_left_out(study, weights):
    fixed, labelled = PredefinedSplit(ROWS % 3), ROWS % 3
    assert_array_equal(*(run(study, folds=folds, weights=weights) for folds in (fixed, labelled)))
    with pytest.raises(ValueError, match="folds splits 301 rows"):
        run(study, folds=PredefinedSplit(np.arange(301) % 3), weights=weights)


@pytest.mark.parametrize("as_grid", [lambda grid: grid, lambda grid: [grid]])
def test_the_seed_reaches_the_candidates_of_a_search(study, as_grid):
    tree = ExtraTreeRegressor(max_depth=3)
    search = GridSearchCV(Pipeline([("model", Ridge())]), as_grid({"model": [tree]}), cv=2)
    assert_array_equal(run(study, outcome_model=search), run(study, outcome_model=search))
    assert tree.random_state is None


@pytest.mark.parametrize(
    "make",
    [
        lambda cv: GridSearchCV(Ridge(), {"alpha": [1]}, cv=cv),
        lambda cv: make_pipeline(StandardScaler(), RidgeCV([1], cv=cv)),
    ],
)
def test_an_inner_splitter_gets_the_clusters(study, make):
    seen = []

    class Spy(GroupKFold):
        def split(self, X, y=None, groups=None):
            seen.append(groups)
            assert_array_equal(groups, X.index // 3)
            return super().split(X, y, groups)

    assert_allclose(run(study, outcome_model=make(Spy(2)), clusters=ROWS // 3), 0.5, atol=0.2)
    assert len(seen) == 4


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda v: pl.DataFrame({"only": v})])
def test_columns_of_polars_and_arrow(study, column):
    given = {"treatment": np.where(study.treatment, "drug", "none"), "clusters": ROWS // 2}
    given |= {"weights": 1 + ROWS % 2, "propensity": np.full(300, 0.5), "folds": ROWS // 100}
    expected = tate.estimate(study.curves, treated="drug", **given)
    given = {name: column(values.tolist()) for name, values in given.items()}
    assert_allclose(
        tate.estimate(study.curves, treated="drug", **given).estimate, expected.estimate
    )
    with pytest.raises(ValueError, match="treatment is missing for unit 2"):
        tate.estimate(study.curves, column(["a", "b", None] * 100))


def test_the_effect_on_the_treated_needs_no_model_of_the_treated(study):
    options = LINEAR | {"outcome_model": KNeighborsRegressor(20), "estimand": "att"}
    effect = tate.estimate(study.curves, ROWS < 10, study.covariates, **options)
    assert np.isfinite(effect.band()).all()
    with pytest.raises(ValueError, match="outcome model of every arm"):
        effect.sensitivity()


def test_ipw_is_the_papers_formula_and_so_moves_with_an_offset(study):
    y, a, _ = study
    plain, raised = (
        tate.estimate(c, a, method="ipw", propensity=0.4).estimate for c in (y, y + 100)
    )
    assert_allclose(raised - plain, 100 * np.mean(a / 0.4 - (1 - a) / 0.6))
