"""Threads within one unit."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cubical_cases import variants

import fastsil as fs
from fastsil.core.threads import allowing_threads
from fastsil.filtrations._interrupt import interrupt_on
from fastsil.filtrations.cubical import persistence


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(persistence, "THREADED_PIXELS", 1)


@variants
@pytest.mark.parametrize("degrees", [0, 1, (2, 0), (0, 1, 2)])
@pytest.mark.parametrize("shape", [(2, 90), (2, 30, 20), (2, 14, 11, 12)])
def test_no_bar_moves(strips, shape, degrees, construction, superlevel):
    stack = np.random.default_rng(0).integers(0, 9, shape, "u1")
    cubical = fs.Cubical(degrees, construction, superlevel)
    (alone,) = cubical._bars(stack)
    for count in 2, 5:
        with allowing_threads(count):
            np.testing.assert_equal(cubical._bars(stack)[0], alone)


def test_the_batch_lends_its_idle_threads(monkeypatch):
    counts, thread_pool = [], persistence.thread_pool
    monkeypatch.setattr(persistence, "thread_pool", lambda n: counts.append(n) or thread_pool(n))
    volume, grid = np.random.default_rng(0).random((12, 12, 12)), np.linspace(0, 1, 20)
    one, three = (
        fs.compute_curves([volume], fs.Cubical((0, 1, 2)), fs.Silhouette(), grid, n_jobs=n_jobs)
        for n_jobs in (1, 3)
    )
    np.testing.assert_array_equal(one.values, three.values)
    assert counts == [2]


@pytest.mark.parametrize("degrees", [0, (0, 1, 2)])
def test_an_error_on_any_thread_is_raised_and_leaves_none_behind(strips, degrees):
    volume, before = np.zeros((20, 5, 5)), threading.active_count()
    volume[11, 2, 3] = np.nan
    with allowing_threads(3), pytest.raises(ValueError, match=r"NaN at pixel \(11, 2, 3\)"):
        fs.Cubical(degrees).diagrams(volume)
    assert threading.active_count() == before


def test_they_stop_with_the_thread_that_started_them():
    def work():
        with allowing_threads(2):
            fs.Cubical().diagrams(np.zeros((300, 300, 300), "u1"))

    stop = threading.Event()
    stop.set()
    with ThreadPoolExecutor(1, initializer=interrupt_on, initargs=[stop]) as pool:
        assert isinstance(pool.submit(work).exception(), KeyboardInterrupt)
