"""Warnings come when something is wrong, and only then."""

import numpy as np
import pytest

import tate

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


def about(result, text):
    return [note for note in result.diagnostics.warnings if text in note]


@pytest.mark.parametrize("n", [40, 50])
def test_small_healthy_studies_do_not_warn(simulate, n):
    studies = (simulate(n, seed=seed, risk=lambda x: 0.2 * x[:, 0]) for seed in range(8))
    assert sum(bool(about(tate.estimate(*s, random_state=0), "")) for s in studies) <= 1


@pytest.mark.parametrize("clustered", [False, True])
def test_the_unit_that_holds_the_variance_is_named(study, clustered):
    study.curves[17] += 100
    options = {
        "clusters": np.arange(300) // 2 if clustered else None,
        "weights": np.arange(300) > 2,
    }
    results = [
        tate.estimate(*study, **options, random_state=0),
        tate.compare(study.curves, np.arange(300) % 3, control=0, **options),
        tate.dose_response(study.curves, np.arange(300) % 6, **options),
    ]
    for result in results:
        (note,) = about(result, "variance")
        assert note.units == ((16, 17) if clustered else (17,))


def test_rounding_error_has_no_holder(study):
    curves = np.full((300, 2), 0.1) + study.treatment[:, None] / 3
    curves[0] += 1e-15
    assert not about(tate.estimate(curves, study.treatment), "")


def test_poor_overlap_recommends_the_overlap_effect_which_does_not_warn(simulate):
    study = simulate(600, risk=lambda x: 3 * x[:, 0])
    notes = about(tate.estimate(*study, random_state=0), "overlap is poor")
    assert {(note.argument, note.value) for note in notes} == {("estimand", "overlap")}
    assert not about(tate.estimate(*study, estimand="overlap", random_state=0), "")


def test_the_overlap_effect_warns_where_there_is_none(study):
    curves, _, x = study
    effect = tate.estimate(curves, x[:, 0] > 0, x, estimand="overlap", random_state=0)
    assert about(effect, "no overlap")
