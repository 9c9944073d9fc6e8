"""What the results of all designs have in common."""

import pickle
import pickletools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
ROWS = np.arange(120)
DESIGNS = {
    "arms": lambda y, **options: tate.compare(y, ROWS % 3, control=0, **options),
    "dose": lambda y, **options: tate.dose_response(y, ROWS % 11, **options),
    "instrument": lambda y, **options: tate.estimate(
        y, ROWS % 7 < 3, instrument=ROWS % 7 < 4, **options
    ),
    "weak": lambda y, **options: tate.estimate(
        y, ROWS % 7 < 3, instrument=ROWS % 11 < 4, **options
    ),
    "overlap": lambda y, **options: tate.estimate(y, ROWS % 2, estimand="overlap", **options),
}
each_design = pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)


@pytest.fixture
def curves():
    return np.random.default_rng(0).normal(size=(120, 2, 4))


@each_design
def test_pickles_name_the_package_alone_and_keep_the_result(design, curves):
    result = design(curves, random_state=0)
    text, stored = str(result), pickle.dumps(result, 3)
    named = {
        value.split()[0] for step, value, _ in pickletools.genops(stored) if step.name == "GLOBAL"
    }
    assert {module for module in named if module.startswith("tate")} == {"tate"}
    assert str(pickle.loads(stored)) == text


@each_design
def test_curves_that_never_vary_show_no_effect(design):
    result = design(np.full((120, 1), 0.1), covariates=ROWS % 5, folds=2, random_state=0)
    assert_allclose(result.to_frame()["estimate"], 0, atol=1e-12)
    assert result.test().joint_p_value > 0.5
    assert result.plot().axes
    plt.close("all")


@each_design
def test_units_of_weight_zero_are_left_out_and_chunks_change_nothing(design, curves, monkeypatch):
    options = {"weights": ROWS % 13, "clusters": ROWS // 2, "folds": 2, "random_state": 0}
    options["baseline"] = curves[::-1] + curves
    expected = design(curves, **options).to_frame()
    curves[::13] = options["baseline"][::13] = np.nan
    monkeypatch.setattr("tate.inputs.arrays.CHUNK_NUMBERS", 500)
    columns = ["estimate", "lower"]
    assert_allclose(design(curves, **options).to_frame()[columns], expected[columns], atol=1e-5)


def test_masked_units_belong_to_no_subgroup(curves):
    effect, groups = tate.estimate(curves, ROWS % 2, random_state=0), ROWS % 3
    two = effect.subgroups(np.ma.masked_equal(groups, 2))
    assert list(two) == [0, 1]
    assert_allclose(
        two.test().statistic, effect.subgroups(groups).difference(0, 1).test().statistic
    )
