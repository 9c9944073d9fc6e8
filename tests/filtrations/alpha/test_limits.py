"""Clouds that are too large, or that take too long."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastsil as fs
from fastsil.filtrations._interrupt import interrupt_on
from fastsil.filtrations.alpha import filtration
from fastsil.filtrations.alpha._plane import in_insertion_order, triangulate
from fastsil.filtrations.alpha._space import collapse, spatial_bars, tetrahedralize

OUT_OF_MEMORY = """
import resource, numpy as np, fastsil as fs
points = np.random.default_rng(0).random((30_000, 3))
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
for megabytes in range(1, 200, 3):
    resource.setrlimit(resource.RLIMIT_AS, (size + (megabytes << 20), resource.RLIM_INFINITY))
    try:
        print(len(fs.Alpha().diagrams(points)[0]))
        break
    except MemoryError:
        print("refused")
"""


def skew_lines(n):
    """Each step along one line makes a tetrahedron with each step along the other."""
    return np.vstack([np.linspace([-1, 0, 0], [1, 0, 0], n), np.linspace([0, -1, 1], [0, 1, 1], n)])


@pytest.mark.parametrize("dimension", [2, 3])
def test_too_many_points(monkeypatch, dimension):
    monkeypatch.setitem(filtration.MAX_POINTS, dimension, 9)
    with pytest.raises(ValueError, match=f"at most 9 points in {dimension} dimensions; got 10"):
        fs.Alpha().diagrams(np.zeros((10, dimension)))


def test_too_many_tetrahedra(monkeypatch):
    monkeypatch.setattr(filtration, "MAX_TETRAHEDRA", 5000)
    assert len(fs.Alpha().diagrams(skew_lines(50))[0]) == 100
    with pytest.raises(MemoryError, match=r"over 5,000 tetrahedra.*subsample"):
        fs.Alpha().diagrams(skew_lines(100))


if sys.platform == "linux" and "asan" not in os.environ.get("LD_PRELOAD", ""):

    def test_memory_may_run_out_at_any_stage():
        *early, last = subprocess.check_output([sys.executable, "-c", OUT_OF_MEMORY]).split()
        assert (set(early), last) == ({b"refused"}, b"30000")


def test_ctrl_c_from_another_thread():
    points = np.random.default_rng(0).random((100_000, 1)) * [0.3, 0.5, 0.7]  # takes seconds
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            tetrahedralize(points, 10**7)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


def test_each_stage_can_be_stopped():
    stop = threading.Event()
    stop.set()
    lines, plane = skew_lines(1100), in_insertion_order(np.random.default_rng(0).random((10**5, 2)))
    mesh = tetrahedralize(lines := in_insertion_order(lines), 10**7)
    stages = [
        (triangulate, plane),
        (collapse, lines, mesh.copy()),
        (spatial_bars, lines, *collapse(lines, mesh)),
    ]
    with ThreadPoolExecutor(1, initializer=interrupt_on, initargs=[stop]) as pool:
        for stage in stages:
            assert isinstance(pool.submit(*stage).exception(), KeyboardInterrupt)


def test_points_of_a_line_enter_in_order():
    values = np.random.default_rng(0).integers(0, 1000, 2**17 + 9)
    ordered = in_insertion_order(values[:, None].astype(float))[:, 0].astype(int)
    np.testing.assert_array_equal(np.bincount(ordered), np.bincount(values))
    assert np.count_nonzero(np.diff(ordered) < 0) < 12  # once for each round
