"""Many channels, many arms and curves on disk give what the plain ways give."""

import errno
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tate
from tate.inputs import arrays

pytestmark = pytest.mark.filterwarnings("ignore::tate.EstimationWarning")


def numbers(result):
    table, test = result.to_frame(), result.test()
    return np.concatenate([table["estimate"], table["lower"], test.statistic, test.critical_value])


@pytest.mark.parametrize("clusters", [None, np.arange(180) // 3])
@pytest.mark.parametrize("n_points", [2, 100], ids=["by covariance", "in one pass"])
def test_every_way_to_draw_gives_the_same_band(n_points, clusters, monkeypatch):
    curves = np.random.default_rng(0).exponential(size=(180, 2, n_points))
    curves[..., 0] = 3
    options = {"control": 0, "clusters": clusters, "random_state": 0}
    held = tate.compare(curves, np.arange(180) % 3, **options)
    expected = [held.band()[1], held.band(joint=False)[2]]
    monkeypatch.setattr("tate.inference.draws.MOST_HELD", 0)
    monkeypatch.setattr("tate.inference.draws.BLOCK_SUMS", 1)
    monkeypatch.setattr("tate.inference.draws.BLOCK_MULTIPLIERS", 10**5)
    monkeypatch.setattr(arrays, "CHUNK_NUMBERS", 500)
    streamed = tate.compare(curves, np.arange(180) % 3, **options)
    assert_allclose([streamed.band()[1], streamed.band(joint=False)[2]], expected, atol=1e-5)


def test_many_channels_find_confounders_that_act_on_one_channel_each():
    rng = np.random.default_rng(0)
    x, curves = rng.normal(size=(400, 3)), rng.normal(0, 0.3, size=(400, 30, 4))
    curves[:, 7] += 3 * (x[:, :1] > 0.4)
    curves[:, 21] += 2 * np.abs(x[:, 1:2]) * x[:, 2:]
    curves[:, 3] = 5
    effect = tate.estimate(curves, x[:, 0] + rng.logistic(size=400) > 0, x, random_state=0)
    assert (effect.diagnostics.outcome_r2[[7, 21]] > 0.9).all()
    assert np.abs(effect.estimate).max() < 0.2


@pytest.mark.parametrize(("n_treated", "n"), [(5, 10), (4, 10), (58, 60)])
@pytest.mark.parametrize("kind", ["counts", "reals"])
def test_the_exact_test_of_many_channels_keeps_every_tie(kind, n_treated, n, monkeypatch):
    rng, arm = np.random.default_rng(1), np.arange(n) < n_treated
    curves = rng.poisson(0.5, (n, 40, 3)) if kind == "counts" else rng.normal(size=(n, 40, 3))
    curves[:, 0], curves[:, 1] = arm[:, None], 7
    single = tate.randomization_test(curves, arm)
    monkeypatch.setattr("tate.inference.randomization.MANY_CHANNELS", 1000)
    double = tate.randomization_test(curves, arm)
    # A near tie may count as a tie, which can only raise a p-value, and by about one assignment.
    gaps = np.subtract(*([test.p_value, test.adjusted_p_value] for test in (single, double)))
    assert 0 <= gaps.min() <= gaps.max() < 0.002
    assert_array_equal(single.reject, double.reject)


@pytest.mark.parametrize(
    "groups", [{}, {"clusters": np.arange(300) % 150}, {"strata": np.arange(300) // 110}]
)
def test_a_screen_with_no_covariates_equals_a_model_of_each_arm(groups, monkeypatch):
    rng, arm = np.random.default_rng(0), np.arange(300) % 25
    curves = rng.exponential(size=(300, 1, 8))
    options = {"control": 0, "weights": 1 + rng.random(300), **groups}
    shared = tate.compare(curves, arm, random_state=0, **options)
    monkeypatch.setattr("tate.designs.arms.MOST_MODELLED_ARMS", 100)
    apart = tate.compare(curves, arm, random_state=0, **options)
    monkeypatch.setattr("tate.inference.draws.MOST_HELD", 0)
    for part in lambda c: c, lambda c: c.means[3], lambda c: c.difference(2, 9):
        expected = numbers(part(apart))
        assert_allclose(numbers(part(pickle.loads(pickle.dumps(shared)))), expected, atol=1e-4)
    assert_allclose(shared.sensitivity(4).band(), apart.sensitivity(4).band(), atol=1e-5)
    halves = [each.subgroups(np.arange(300) // 25 % 2)[1][7] for each in (shared, apart)]
    assert_allclose(*map(numbers, halves), atol=1e-4)


def test_the_exact_test_of_many_arms_equals_that_by_dense_sums(monkeypatch):
    curves, arm = np.random.default_rng(0).normal(size=(450, 2, 3)), np.arange(450) % 150
    options = {"control": 0, "n_draws": 99, "random_state": 0}
    test = tate.randomization_test(curves, arm, **options)
    monkeypatch.setattr("tate.inference.randomization.MOST_DENSE", 1000)
    monkeypatch.setattr("tate.inference.assignments.MOST_CUTS", 1000)
    dense = tate.randomization_test(curves, arm, **options)
    assert_allclose([test.p_value, test.critical_value], [dense.p_value, dense.critical_value])


def test_a_screen_adjusts_for_a_covariate_and_needs_no_clip():
    rng, arm = np.random.default_rng(0), np.arange(1010) % 101
    x = rng.uniform(np.where(arm == 5, 1.5, 0), 2)
    curves = (x**2 + (arm == 9))[:, None] + rng.normal(0, 0.1, size=(1010, 3))
    screen = tate.compare(curves, arm, x, control=0, folds=2, random_state=0)
    assert screen.unadjusted[5].mean() > 0.5
    assert set(screen.significant_ranges()["contrast"]) == {9}
    assert "9, channel 0: the 95% band is above zero on [0, 2]\nThe band leaves" in str(screen)
    assert screen.plot().axes[0].get_ylabel() == "contrast"


@pytest.fixture
def mapped(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "WORTH_A_FILE", 0)
    monkeypatch.setattr(arrays, "CHUNK_NUMBERS", 2**12)
    monkeypatch.setattr("tate.inference.draws.MOST_HELD", 0)
    np.save(tmp_path / "curves.npy", np.random.default_rng(0).normal(size=(4000, 1, 200)))
    return np.load(tmp_path / "curves.npy", mmap_mode="r")


ROWS = np.arange(4000)
OFFERS = {
    "effect": lambda y: tate.estimate(y, ROWS % 2, clusters=ROWS // 2, random_state=0),
    "mean": lambda y: tate.compare(y, ROWS % 3, control=0, random_state=0).means[1],
    "subgroups": lambda y: tate.estimate(y, ROWS % 2, random_state=0).subgroups(ROWS < 900),
    "bounds": lambda y: tate.estimate(y, ROWS % 2, random_state=0).sensitivity(),
    "dose": lambda y: tate.dose_response(y, ROWS % 3, random_state=0).sensitivity(),
}


@pytest.mark.parametrize("offer", OFFERS.values(), ids=OFFERS)
def test_curves_on_disk_give_the_same_and_stay_there(offer, mapped):
    mapped = mapped[..., :6]
    result = offer(mapped)
    expected = numbers(offer(np.array(mapped)))
    assert_allclose(numbers(result), expected, rtol=1e-9)
    assert_allclose(numbers(pickle.loads(pickle.dumps(result))), expected, rtol=1e-9)


@pytest.mark.parametrize("covariates", [None, ROWS % 7])
def test_an_estimate_from_disk_holds_no_copy(mapped, covariates, monkeypatch):
    monkeypatch.setattr("tate.models.nuisance.THINNED_FROM", 20)
    tracemalloc.start()
    tate.estimate(mapped, ROWS % 2, covariates, folds=2, random_state=0).band(n_draws=99)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.nbytes / 2


def test_a_full_disk_is_named(mapped, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.posix_fallocate", full, raising=False)
    with pytest.raises(OSError, match=r"No space left.*TMPDIR"):
        tate.estimate(mapped, ROWS % 2)
