"""A small seeded slice of the calibration study, on ORBIT H1."""

import numpy as np
import pytest

from bench.calibration import experiments
from bench.calibration.designs import SHIFT, Design
from bench.calibration.parts import published
from bench.calibration.pools import orbit_pool

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


@pytest.fixture(scope="module")
def pools():
    return [orbit_pool(150)]


def repeat(runs, experiment, *arguments):
    results = [experiment(*arguments, np.random.default_rng([3, run])) for run in range(runs)]
    return {key: np.array([result[key] for result in results]) for key in results[0]}


@pytest.mark.parametrize(("risk", "shift"), [("interacting", 0), ("threshold", SHIFT)])
def test_the_band_holds_where_the_unadjusted_one_fails(pools, risk, shift):
    runs = repeat(25, experiments.error_rates, Design(risk, 500), shift, pools)
    assert runs["missed"].sum() <= 5  # a true rate of 5 % exceeds this once in 800 seeds
    assert runs["unadjusted error"].mean() > 2 * runs["error"].mean()
    assert runs["error"].mean() < 1.35 * runs["oracle error"].mean()


def test_one_right_model_is_enough_for_aipw_alone(pools):
    for name, errors in repeat(8, experiments.robustness, 1000, pools).items():
        assert (abs(errors.mean()) < 0.3) == name.startswith("AIPW"), name


def test_kang_and_schafers_design_gives_no_wild_estimate():
    runs = repeat(6, published.kang_schafer, {})
    assert np.abs(runs["estimate"]).max() < 1.5  # the plain difference is off by 20


def test_lalondes_study_is_near_its_experiment(shared_data):
    runs = repeat(3, published.lalonde, published.read_lalonde(shared_data / "lalonde"), {})
    assert np.abs(runs["estimate"] - 1794).max() < 1500
