"""The pools of curves from which simulated studies draw their outcomes."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import fastsil as fs


def ct_slices(folder: Path) -> np.ndarray:
    """H0 silhouettes, with the paper's settings, and Betti curves of every PNG below `folder`.

    They are in the order of the files' numbers, in which a patient's slices are neighbours.
    """
    paths = sorted(folder.rglob("*.png"), key=lambda path: (path.parent, len(path.name), path.name))
    if not paths:
        raise SystemExit(f"there are no PNG files below {folder}")
    scans = (fs.read_image(path, channel=0) for path in paths)
    summaries, grid = [fs.Silhouette(0.1), fs.Betti()], np.linspace(0, 255, 100)
    return fs.compute_curves(scans, fs.Cubical(), summaries, grid).values / [[255], [1]]


def orbit_pool(size: int = 1000) -> np.ndarray:
    """H1 silhouettes of orbits of the linked twist map, with the paper's settings."""
    rate = np.resize([3.5, 4.0, 4.1], size)
    x, y = np.random.default_rng(0).random((2, size))
    clouds = np.empty((size, 1000, 2))
    for step in range(1000):
        x = (x + rate * y * (1 - y)) % 1
        y = (y + rate * x * (1 - x)) % 1
        clouds[:, step] = np.column_stack([x, y])
    grid = np.linspace(0, 0.2, 100)
    return by_shape(fs.compute_curves(clouds, fs.Alpha((1,)), fs.Silhouette(3), grid).values)


def by_shape(values: np.ndarray) -> np.ndarray:
    """Sort curves along their first principal component, so that a rank stands for a shape."""
    return values[shape_order(values[:, 0]), 0]


def shape_order(curves: np.ndarray) -> np.ndarray:
    direction = np.linalg.svd(curves - curves.mean(axis=0), full_matrices=False)[2][0]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    return np.argsort(curves @ direction)


def cached(path: Path, compute: Callable[[], np.ndarray]) -> np.ndarray:
    if not path.exists():
        np.save(path, compute())
    return np.load(path)
