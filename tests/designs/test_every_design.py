"""What the results of all designs have in common. A new design joins with a line in DESIGNS."""

import pickle
import pickletools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastsil as fs
import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")
ROWS = np.arange(120)


def visits(curves, weights=1 + 0 * ROWS, baseline=None, **options):
    """Two visits of 60 subjects, whose rows must agree in weight and baseline."""
    options |= {"subjects": ROWS // 2, "visits": ROWS % 2, "weights": np.sign(weights)}
    options["baseline"] = None if baseline is None else CURVES[ROWS // 2]
    return tate.over_time(curves, ROWS // 2 % 2 ^ (ROWS % 14 == 1), **options)


DESIGNS = {
    "two arms": lambda y, **o: tate.estimate(y, ROWS % 2, **o),
    "overlap": lambda y, **o: tate.estimate(y, ROWS % 2, estimand="overlap", **o),
    "instrument": lambda y, **o: tate.estimate(y, ROWS % 7 < 3, instrument=ROWS % 7 < 4, **o),
    "weak": lambda y, **o: tate.estimate(y, ROWS % 7 < 3, instrument=ROWS % 11 < 4, **o),
    "arms": lambda y, **o: tate.compare(y, ROWS % 3, control=0, **o),
    "one arm": lambda y, **o: tate.compare(y, ROWS % 3, control=0, **o)[1],
    "dose": lambda y, **o: tate.dose_response(y, ROWS % 11, **o),
    "doses": lambda y, **o: tate.dose_response(y, ROWS % 11, **o).contrasts(),
    "subgroups": lambda y, **o: tate.estimate(y, ROWS % 2, **o).subgroups(ROWS < 60),
    "strata": lambda y, **o: tate.estimate(y, ROWS % 2, strata=ROWS // 12, **o),
    "randomised": lambda y, **o: tate.compare(y, ROWS // 2 % 3, control=0, randomized=True, **o),
    "dilutions": lambda y, **o: tate.dose_response(y, 10 ** (ROWS % 4) - 1, strata=ROWS < 50, **o),
    "arms' subgroups": lambda y, **o: tate.compare(y, ROWS % 3, control=0, **o).subgroups(
        ROWS < 60
    ),
    "observed": lambda y, **o: tate.estimate(y, ROWS % 2, observed=ROWS % 11 > 0, **o),
    "along": lambda y, **o: tate.estimate(y, ROWS % 2, **o).along(ROWS % 9),
    "visits": visits,
    "sensitivity": lambda y, **o: tate.estimate(y, ROWS % 2, **o).sensitivity(),
}
CURVES = np.random.default_rng(0).normal(size=(120, 2, 4))
CURVES[:, 0, 1] += 2 * (ROWS % 2) + 2 * (ROWS % 3) + ROWS % 11 / 2 + 2 * (ROWS % 7 < 3)


@pytest.fixture(params=DESIGNS, scope="module")
def design(request):
    return DESIGNS[request.param]


@pytest.fixture(scope="module")
def result(design):
    return design(CURVES, random_state=0)


def test_band_ranges_and_table_agree(result):
    band, table, ranges = result.band(0.9), result.to_frame(0.9), result.significant_ranges(0.9)
    lower, upper = np.stack(list(band.values()), axis=1) if isinstance(band, dict) else band
    assert_allclose(table.get("band_lower", table["lower"]), lower.ravel())
    assert_allclose(table.get("band_upper", table["upper"]), upper.ravel())
    assert (ranges["stop"] - ranges["start"] + 1).sum() == ((lower > 0) | (upper < 0)).sum()


def test_there_is_one_p_value(result):
    p_value, view = result.test().joint_p_value, result._view(0.95)
    assert view.p_value == p_value
    assert view.notices == result.notices
    assert str(result) == result.summary()
    joint = [line for line in str(result).splitlines() if line.startswith("Joint test")]
    if not isinstance(result, tate.Subgroups):  # each group answers a question of its own
        assert [line.split()[-1] for line in joint] in ([], [f"{p_value:.4f}"])


def test_pickles_name_public_classes_alone_and_keep_the_result(result):
    stored = pickle.dumps([result, getattr(result, "diagnostics", None)], 3)
    named = {value for step, value, _ in pickletools.genops(stored) if step.name == "GLOBAL"}
    public = {f"{each.__name__} {name}" for each in (fs, tate) for name in each.__all__}
    assert {name for name in named if name.startswith(("tate", "fastsil"))} <= public
    assert str(pickle.loads(stored)[0]) == str(result)


def test_notices_hold_those_of_the_curves_and_each_warning_once(design):
    own = fs.Notice("two_valued", "an image has two values", (9,))
    values = np.where((ROWS == 3)[:, None, None], np.nan, CURVES)
    curves = fs.Curves(values, range(4), ["a", "b"], failures={3: "torn"}, notices=[own])
    age = pd.DataFrame({"age": np.where(ROWS == 7, 9999, 20 + ROWS % 17)})
    with warnings.catch_warnings(record=True, action="always") as caught:
        notices = design(curves, covariates=age, folds=2, random_state=0).notices
    assert [each for each in notices if each.warns] == [own, *(c.message.notice for c in caught)]
    units = {notice.code: notice.units for notice in notices}
    assert (units["excluded"], units["outlying_values"]) == ((3,), (7,))


def test_curves_that_never_vary_show_no_effect(design):
    result = design(np.full((120, 1), 0.1), covariates=ROWS % 5, folds=2, random_state=0)
    assert_allclose(result.to_frame()["estimate"], 0, atol=1e-12)
    assert result.test().joint_p_value > 0.5
    assert "constant_curves" in [notice.code for notice in result.notices]
    assert result.plot().axes
    plt.close("all")


def test_units_of_weight_zero_are_left_out_and_chunks_change_nothing(design, monkeypatch):
    options = {"weights": ROWS % 13, "clusters": ROWS // 2, "folds": 2, "random_state": 0}
    curves, options["baseline"] = CURVES.copy(), CURVES[::-1] + CURVES
    expected = design(curves, **options).to_frame()
    curves[::13] = options["baseline"][::13] = np.nan
    monkeypatch.setattr("tate.inputs.arrays.CHUNK_NUMBERS", 500)
    columns = ["estimate", "lower"]
    assert_allclose(design(curves, **options).to_frame()[columns], expected[columns], atol=1e-5)
