"""Frames of other libraries, and covariates that are not what they seem."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import tate
from tate.inputs.features import fences

ROWS = np.arange(300)


def columns(study):
    x = study.covariates
    return {
        "age": np.where(ROWS % 11, x[:, 0], None).tolist(),
        "dose": x[:, 1].tolist(),
        "site": np.where(ROWS % 17, np.where(x[:, 2] > 0, "north", "south"), None).tolist(),
        "smoker": np.where(ROWS % 7, x[:, 1] > 0, None).tolist(),
        "visits": np.where(ROWS % 5, ROWS % 9, None).tolist(),
        "date": np.where(ROWS % 50, pd.date_range("2020-01-01", periods=300).date, None).tolist(),
    }


@pytest.mark.parametrize("frame", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_other_frames_equal_pandas_and_keep_their_names(study, frame):
    treatment = pd.Series(study.treatment, index=ROWS + 1000)
    effect = tate.estimate(study.curves, treatment, frame(columns(study)), random_state=0)
    expected = tate.estimate(*study[:2], pd.DataFrame(columns(study)), random_state=0)
    assert_allclose(effect.estimate, expected.estimate)
    pd.testing.assert_frame_equal(effect.diagnostics.balance, expected.diagnostics.balance)


def test_a_pipeline_finds_a_polars_column_by_its_name(study):
    model = make_pipeline(make_column_transformer(("passthrough", ["dose"])), LinearRegression())
    whole, alone = (
        tate.estimate(*study[:2], x, propensity=0.5, outcome_model=model, random_state=0)
        for x in (pl.DataFrame(columns(study)), pl.Series("dose", study.covariates[:, 1]))
    )
    assert_allclose(whole.estimate, alone.estimate)


@pytest.mark.parametrize("kind", [str, object])
@pytest.mark.parametrize("stray", ["?", "n/a", "45 years"])
def test_text_among_numbers_is_named(study, kind, stray):
    ages = (20 + ROWS % 60).astype(object)
    ages[41] = stray
    with pytest.raises(ValueError, match=r"'age'.*unit 41") as caught:
        tate.estimate(*study[:2], {"age": ages.astype(kind)})
    assert repr(stray) in caught.value.reason
    assert (caught.value.column, caught.value.units) == ("age", (41,))


def test_codes_that_look_like_numbers_warn_unless_declared(study):
    codes = np.where(ROWS % 20, (ROWS % 20).astype(str), "X")
    with pytest.warns(tate.EstimationWarning, match="'chromosome' holds numbers and the text 'X'"):
        tate.estimate(*study[:2], {"chromosome": codes}, random_state=0)
    for declared in pd.Series(codes, dtype="category"), pl.Series(codes, dtype=pl.Categorical):
        assert not tate.estimate(*study[:2], declared, random_state=0).diagnostics.warnings


@pytest.mark.parametrize(("code", "count"), [(9999, 1), (-99, 3), (999, 100)])
def test_outlying_values_are_named_by_the_users_rows(study, code, count):
    ages = 30.0 + ROWS % 50
    ages[5 : 5 + count] = code
    with pytest.warns(tate.EstimationWarning, match=f"'age'.* {code}, .* 30 and 79") as caught:
        tate.estimate(*study[:2], {"age": ages}, weights=ROWS > 0, random_state=0)
    assert caught[0].message.units == tuple(range(5, 5 + count))


def test_long_tails_and_many_zeros_are_not_outlying():
    incomes = np.random.default_rng(0).lognormal(size=500)
    for values in incomes, np.concatenate([np.zeros(5000), [1e-9], incomes]), ROWS == 0, [3]:
        low, high = fences(np.asarray(values, dtype=float))
        assert low <= min(values) <= max(values) <= high
