"""Doses that span orders of magnitude."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tate

SERIES = [0, 0.001, 0.01, 0.1, 1, 10, 100]
DOSES = np.repeat(SERIES, 20)
NOISE = 0.15 * np.random.default_rng(0).normal(size=(140, 1))


def test_each_dose_of_a_series_is_set_against_the_zero_control():
    y = (DOSES / (DOSES + 0.003))[:, None] + NOISE
    response, means = tate.dose_response(y, DOSES, random_state=0), y.reshape(7, 20).mean(axis=1)
    table = response.to_frame()
    assert (response.scale, table["contrast"].tolist()) == ("log", SERIES[1:])
    assert_allclose(table["estimate"], means[1:] - means[0])
    assert table["lower"][1] < 0.77 < table["upper"][1]
    assert_allclose(response.at(0.0005).estimate, table["estimate"][0] / 2)
    assert_allclose(response.slope.estimate, np.polyfit(DOSES, y, 1)[0, 0])
    assert not response.notices
    assert response.plot().axes[0].get_yscale() == "symlog"


def test_a_log_slope_is_per_tenfold_dose_whatever_the_control_does():
    logs = np.log10(DOSES[20:])
    y = np.append(np.full(20, 50), 2 * logs)[:, None] + NOISE
    response = tate.dose_response(y, DOSES, scale="log", random_state=0)
    assert_allclose(
        [response.slope.estimate, response.unadjusted], np.polyfit(logs, y[20:], 1)[0, 0]
    )
    assert response.sensitivity().lower > 1.99


@pytest.mark.parametrize(
    ("doses", "scale"),
    [
        ([0, 1, 2, 3, 4, 5], "linear"),
        ([0, 10, 20, 40], "linear"),
        (np.linspace(1e-6, 1, 140), "linear"),
        ([-1, 0.01, 0.1, 1, 10], "linear"),
        ([0, 1, 10, 100], "log"),
        ([0, 1, 2, 4, 8, 16, 32], "log"),
        (np.geomspace(1e-9, 1e-4, 140), "log"),
    ],
)
def test_the_axis_follows_the_doses_and_few_are_all_reported(doses, scale):
    response = tate.dose_response(NOISE, np.resize(doses, 140))
    assert response.scale == scale
    assert len(response.contrasts()) == (len(doses) - 1 if len(doses) < 12 else 4)


@pytest.mark.parametrize(
    ("doses", "options", "message"),
    [
        (DOSES - 1, {"scale": "log"}, "none below 0"),
        (DOSES, {"scale": "ln"}, '"linear", "log" or None'),
        (DOSES, {"strata": DOSES > 0.05}, "strata do not link all doses"),
    ],
)
def test_bad_input_is_named(doses, options, message):
    with pytest.raises(ValueError, match=message):
        tate.dose_response(NOISE, doses, **options)
