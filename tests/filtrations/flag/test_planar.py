"""Rips in the plane has a method of its own. The sweep gets the same points with a third axis."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import assert_close_bars, assert_same_bars
from scipy.spatial.distance import pdist

import fastsil as fs
from fastsil.filtrations._interrupt import interrupt_on
from fastsil.filtrations.flag import planar


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def polygon(n):
    return on_circle(np.arange(n) * 2 * np.pi / n)


def sites(rng, n):
    return rng.integers(0, rng.integers(2, 4 + 2 * n**0.5), (n, 2)).astype(float)


WHOLE = {
    "lattice with gaps": sites,
    "line": lambda rng, n: sites(rng, n)[:, :1] * [1, 2],
    "three rows": lambda rng, n: rng.integers(0, [n, 3], (n, 2)) * [1.0, 4],
    "outline of pixels": lambda rng, n: np.round(polygon(n) * n / 6),
}
ROUNDED = {
    "uniform": lambda rng, n: rng.random((n, 2)),
    "triangular lattice": lambda rng, n: sites(rng, n) @ [[1, 0], [0.5, 0.75**0.5]],
    "regular polygon": lambda rng, n: polygon(n),
    "ellipse": lambda rng, n: on_circle(7 * rng.random(n)) * [1, rng.random()],
    "rings": lambda rng, n: polygon(n) * rng.integers(1, 4, (n, 1)),
    "many scales": lambda rng, n: rng.normal(size=(n, 2)) * rng.lognormal(0, 3, (n, 1)),
}
SIZES = 2, 3, 4, 6, 9, 15, 30, 63, 64, 65, 200


def both_ways(points, rng):
    rips = fs.Rips(max_radius=rng.choice([np.inf, rng.choice(pdist(points)) / 2]))
    lifted = np.pad(points, ((0, 0), (0, 1)))
    return zip(rips.diagrams(points).values(), rips.diagrams(lifted).values(), strict=True)


@pytest.mark.parametrize("name", WHOLE | ROUNDED)
def test_equals_the_sweep(name):
    rng = np.random.default_rng(0)
    for n in 2 * SIZES:
        for ours, swept in both_ways((WHOLE | ROUNDED)[name](rng, n), rng):
            if name in WHOLE:
                assert_same_bars(ours, swept)
            else:
                np.testing.assert_allclose(np.sort(ours, 0), np.sort(swept, 0), rtol=1e-15)


@pytest.mark.parametrize("jitter", [1e-16, 1e-15, 1e-12, 1e-8])
@pytest.mark.parametrize("name", [*WHOLE, "triangular lattice", "regular polygon"])
def test_near_ties_and_near_duplicates(name, jitter):
    rng = np.random.default_rng(1)
    for n in SIZES[:8]:
        points = (WHOLE | ROUNDED)[name](rng, n)[rng.integers(0, n, 2 * n)]
        points += rng.normal(0, jitter, points.shape)
        for ours, swept in both_ways(points, rng):
            tolerance = 1e-14 * np.abs(points).max()
            assert_close_bars(ours[np.ptp(ours, axis=1) > tolerance], swept, tolerance)


def test_the_plane_has_no_limit_of_the_sweeps():
    h0, h1 = fs.Rips().diagrams(np.indices((150, 150)).reshape(2, -1).T).values()
    assert h0.tolist() == [[0, 0.5]] * (150**2 - 1) + [[0, np.inf]]
    assert h1.tolist() == [[0.5, 0.5**0.5]] * 149**2


def test_a_hole_with_too_many_corners_goes_to_the_sweep(monkeypatch):
    monkeypatch.setattr(planar, "MAX_CORNERS", 29)
    assert planar.planar_diagrams(polygon(30), 4, 1) is None
    assert planar.planar_diagrams(polygon(30), 1, 1) is not None  # it stays open, at no cost
    np.testing.assert_allclose(fs.Rips().diagrams(polygon(30))[1][:, 1], [0.75**0.5])


def test_a_long_hole_can_be_stopped():
    stop = threading.Event()
    stop.set()
    with ThreadPoolExecutor(1, initializer=interrupt_on, initargs=[stop]) as pool:
        error = pool.submit(fs.Rips().diagrams, polygon(5000)).exception()
    assert isinstance(error, KeyboardInterrupt)
