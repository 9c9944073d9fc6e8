"""What `tate.estimate` accepts, and what it says about the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, ExtraTreeRegressor

import fastsil as fs
import tate

N = 300
ROWS = np.arange(N)


def untidy_table(study):
    x = study.covariates
    return pd.DataFrame(
        {
            "stage": np.where(ROWS % 17, np.where(x[:, 0] > 0, "late", "early"), None),
            "age": np.where(ROWS % 11, x[:, 0], np.nan),
            "site": pd.Categorical(ROWS % 4, categories=range(6)),
            "smoker": pd.array(np.where(ROWS % 7, x[:, 1] > 0, None), dtype="boolean"),
            "visits": pd.array(np.where(ROWS % 5, ROWS % 9, None), dtype="Int64"),
            "date": pd.date_range("2020-01-01", periods=N).where(ROWS != 3),
            "same": 1.5,
            "empty": np.nan,
        },
        index=ROWS[::-1],
    )


def test_default_models_take_text_and_missing_values(simulate):
    study = simulate(effect=0)
    effect = tate.estimate(*study[:2], untidy_table(study), random_state=0)
    assert np.abs(effect.estimate).max() < 0.4 * np.abs(effect.unadjusted).max()
    assert {"stage = late", "age is missing"} <= set(effect.diagnostics.balance["covariate"])


def test_a_pipeline_receives_the_frame_as_it_is(study):
    table, seen = untidy_table(study), []

    class Spy(LinearRegression):
        def fit(self, X, y):
            seen.append(X)
            return super().fit(X[["same"]], y)

        def predict(self, X):
            return super().predict(X[["same"]])

    steps = make_column_transformer((OneHotEncoder(), ["stage"]), (SimpleImputer(), ["age"]))
    classifier = make_pipeline(steps, LogisticRegression())
    tate.estimate(*study[:2], table, propensity=classifier, outcome_model=Spy())
    assert len(seen) == 10
    pd.testing.assert_frame_equal(seen[0], table.loc[seen[0].index])
    assert not hasattr(classifier[-1], "coef_")


@pytest.mark.parametrize(
    "name", ["curves", "treatment", "clusters", "weights", "folds", "propensity"]
)
def test_pandas_indexes_must_agree(study, name):
    given = {"curves": study.curves, "treatment": study.treatment, "clusters": ROWS}
    given |= {"weights": ROWS + 1, "folds": ROWS % 2, "propensity": np.full(N, 0.5)}
    given[name] = pd.DataFrame(given[name], index=ROWS[::-1]).squeeze()
    with pytest.raises(ValueError, match="index of"):
        tate.estimate(covariates=pd.DataFrame(study.covariates), **given)


def test_the_index_of_subgroups_must_agree(study):
    effect = tate.estimate(study.curves, pd.Series(study.treatment))
    with pytest.raises(ValueError, match="index of groups"):
        effect.subgroups(pd.Series(ROWS % 2, index=ROWS + 1))


@pytest.mark.parametrize(("control", "treated"), [(1, 2), ("placebo", "drug"), (-1, 1), ("0", "1")])
def test_other_codings_must_name_the_treated_level(study, control, treated):
    coded = [treated if arm else control for arm in study.treatment]
    with pytest.raises(ValueError, match=f"which level is treated.*treated={treated!r}"):
        tate.estimate(study.curves, coded)
    expected = tate.estimate(*study[:2]).estimate
    assert_array_equal(tate.estimate(study.curves, coded, treated=treated).estimate, expected)
    assert_allclose(tate.estimate(study.curves, coded, treated=control).estimate, -expected)


@pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "propensity": make_pipeline(SimpleImputer(), RandomForestClassifier(3)),
            "outcome_model": GridSearchCV(
                ExtraTreeRegressor(), {"max_depth": [2, 3]}, cv=KFold(2, shuffle=True)
            ),
            "folds": KFold(3, shuffle=True),
        },
    ],
)
def test_the_seed_fixes_the_result_for_any_n_jobs(study, options, monkeypatch):
    monkeypatch.setattr("tate.models.crossfit.THREADS_PAY_FROM", 0)
    one, three, other = (
        tate.estimate(*study, random_state=seed, n_jobs=n_jobs, **options).band()
        for seed, n_jobs in ((4, 1), (4, 3), (5, 1))
    )
    assert_array_equal(one, three)
    assert not np.allclose(one, other)


def test_a_deterministic_treatment_warns_with_the_number_clipped(study):
    x = study.covariates
    with pytest.warns(tate.EstimationWarning) as caught:
        effect = tate.estimate(study.curves, x[:, 0] > 0, x, propensity=DecisionTreeClassifier())
    assert "300 of 300 propensities were clipped" in str(caught[0].message)
    assert set(effect.diagnostics.propensity_raw) == {0, 1}
    assert set(effect.diagnostics.propensity) == {0.01, 0.99}
    with pytest.warns(tate.EstimationWarning) as caught:
        tate.estimate(study.curves, x[:, 0] > 0, x, random_state=0)
    assert any("no overlap: the covariate" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"treatment": ROWS < 3}, "5 folds .* 3 treated and 297 control units"),
        ({"treatment": ROWS < 20, "clusters": ROWS // 5}, "4 treated and 56 control clusters"),
        ({"treatment": np.ones(N)}, "exactly two levels"),
        ({"treatment": ROWS / 7}, "it has 300"),
        ({"treatment": ROWS[1:] % 2}, "treatment has 299 rows"),
        ({"treatment": ["a", np.nan, "b"] * 100}, "treatment is missing for unit 1"),
        ({"treatment": "drug"}, "one value for each unit"),
        ({"treatment": None}, "one value for each unit"),
        ({"treated": "drug"}, "not one of"),
        ({"curves": np.zeros(N)}, r"shape \(300,\)"),
        ({"curves": np.zeros((N, 0))}, "length 0"),
        ({"curves": [[0.0], [0.0, 1.0]]}, "one common grid"),
        ({"curves": np.where(ROWS == 7, np.inf, 0)[:, None]}, "unit 7 holds NaN or inf"),
        ({"curves": np.ma.masked_equal(ROWS, 7)[:, None]}, "masked"),
        ({"covariates": ROWS[1:]}, "covariates has 299 rows"),
        ({"covariates": np.zeros((N, 2, 2))}, "a table"),
        ({"covariates": {"dose": np.where(ROWS == 7, np.inf, 0)}}, "'dose' is infinite for unit 7"),
        ({"weights": ROWS - 1}, "unit 0 has -1"),
        ({"weights": ROWS * 0}, "no unit is left"),
        ({"weights": ["heavy"] * N}, "weights must be numbers"),
        ({"clusters": [None] * N}, "clusters is missing"),
        ({"propensity": 1}, "strictly between"),
        ({"propensity": "logistic"}, "classifier or probabilities"),
        ({"propensity": SVC()}, "predict_proba"),
        ({"propensity": LogisticRegression}, r"LogisticRegression\(\)"),
        ({"propensity": DecisionTreeClassifier(), "clip": 0}, "larger clip"),
        ({"outcome_model": "forest"}, "regressor"),
        ({"outcome_model": LogisticRegression()}, "is a classifier"),
        ({"folds": 1}, "at least 2"),
        ({"folds": 2.5}, "integer"),
        ({"folds": np.zeros(N)}, "two distinct"),
        ({"folds": ROWS % 2, "treatment": ROWS % 2}, "150 treated and 0 control"),
        ({"folds": ROWS % 2, "clusters": ROWS // 2}, "keep each cluster in one fold"),
        ({"folds": ROWS % 2, "repeats": 2}, "repeats needs"),
        ({"folds": ShuffleSplit()}, "equally often"),
        ({"folds": list(KFold(3).split(ROWS))}, "pass the splitter itself"),
        ({"folds": KFold(3).split(ROWS)}, "pass the splitter itself"),
        *[
            ({name: [0, [0, 1]] * 150}, f"{name} must .* ragged")
            for name in ("treatment", "covariates", "weights", "clusters", "folds", "propensity")
        ],
        ({"repeats": 0}, "repeats"),
        ({"method": "tmle"}, "method"),
        ({"estimand": "atc"}, "estimand"),
        ({"clip": 0.5}, "clip"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_input_is_named(study, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tate.estimate(**study._asdict() | options)


def test_failed_and_weightless_units_are_left_out(study):
    values, kept = study.curves[:, None].copy(), ROWS >= 5
    values[:4], study.treatment[:4] = np.nan, [1, 0, 1, 1]
    curves = fs.Curves(values, np.arange(12), ["H0"], dict.fromkeys(range(4), "unreadable"))
    with pytest.warns(tate.EstimationWarning, match="3 treated and 1 control units were excluded"):
        effect = tate.estimate(curves, *study[1:], weights=ROWS != 4, random_state=0)
    expected = tate.estimate(*(part[kept] for part in study), random_state=0)
    assert effect.diagnostics.excluded == {"treated": (0, 2, 3), "control": (1,)}
    assert_allclose(effect.band(), expected.band())
    assert_allclose(
        effect.subgroups(ROWS % 2)[1].band(), expected.subgroups(ROWS[5:] % 2)[1].band()
    )


def test_forms_of_the_same_input_agree_and_are_not_changed(study):
    y, a, x = study.curves.astype(np.float32), *study[1:]
    for array in (y, a, x):
        array.flags.writeable = False
    expected = tate.estimate(y, a, x, random_state=0).estimate
    for given in [
        (y.tolist(), a.tolist(), x.tolist()),
        (pd.DataFrame(y), pd.Series(a, dtype="category"), pd.DataFrame(x).astype(object)),
        (np.asfortranarray(y[:, None]), a[:, None] == 1, dict(zip("uvw", x.T, strict=True))),
    ]:
        assert_allclose(tate.estimate(*given, random_state=0).estimate, expected)


def test_splitters_receive_the_clusters(study):
    effect = tate.estimate(*study, clusters=[f"p{i // 3}" for i in ROWS], folds=GroupKFold(3))
    assert effect.n_clusters == 100


def test_a_single_target_regressor_is_fitted_at_each_point(study):
    options = {"outcome_model": HistGradientBoostingRegressor(max_iter=2), "folds": ROWS % 2}
    both = tate.estimate(study.curves[:, :2], *study[1:], **options)
    second = tate.estimate(study.curves[:, 1:2], *study[1:], **options)
    assert_allclose(both.estimate[:, 1:], second.estimate)


def test_what_the_models_cannot_use_is_reported(study):
    with pytest.warns(tate.EstimationWarning, match="takes no sample_weight"):
        tate.estimate(*study, weights=ROWS + 100, outcome_model=KNeighborsRegressor())
    with pytest.warns(tate.EstimationWarning, match="'age' was read as 300 categories"):
        tate.estimate(*study[:2], {"age": study.covariates[:, 0].astype(str)})


def test_results_survive_pickling(study):
    effect = tate.estimate(*study)
    effect.band()
    copy = pickle.loads(pickle.dumps(effect))
    assert str(copy) == str(effect)
    assert_array_equal(copy.band(studentize=False), effect.band(studentize=False))
    assert str(pickle.loads(pickle.dumps(copy.subgroups(ROWS % 2)))) == str(
        effect.subgroups(ROWS % 2)
    )
