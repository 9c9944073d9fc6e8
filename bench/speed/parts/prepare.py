"""The steps of `prepare=`, against the same work by SciPy and NumPy."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

import fastsil as fs
from bench.speed.races import Entry, Race, run_races

close = partial(np.testing.assert_allclose, atol=1e-9)


def field(side: int) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal((side,) * 3, dtype=np.float32)
    return ndimage.gaussian_filter(noise, 4).astype(np.float64)


def distance(spacing: tuple[float, ...] | None, data: Path) -> Race:
    shape = field(256) > 0
    edt = partial(ndimage.distance_transform_edt, sampling=spacing)
    return Race(
        partial(fs.SignedDistance(), shape, spacing), lambda: edt(~shape) - edt(shape), close
    )


def resample(data: Path) -> Race:
    image = field(128)
    zoom = partial(ndimage.zoom, image, (3, 1.5, 1.5), order=1, mode="nearest", grid_mode=True)
    return Race(partial(fs.Resample(1), image, (3, 1.5, 1.5)), zoom, close)


def smooth(data: Path) -> Race:
    image, blur = field(128), partial(ndimage.gaussian_filter, sigma=2, mode="constant")
    return Race(
        partial(fs.Smooth(2), image), lambda: blur(image) / blur(np.ones_like(image)), close
    )


def normalize(data: Path) -> Race:
    image = field(128)
    return Race(partial(fs.Normalize(), image), lambda: (image - image.mean()) / image.std(), close)


def run(options: Namespace) -> None:
    both = "SciPy's two transforms"
    entries = [
        Entry("signed distance, 256³", both, 8, partial(distance, None), most_rounds=1),
        Entry("the same, with unequal sides", both, 8, partial(distance, (2.5, 0.7, 0.7)), 1, 1),
        Entry("resampling 128³ to 384 × 192 × 192", "SciPy's `zoom`", 1, resample, most_rounds=2),
        Entry("smoothing 128³", "SciPy's `gaussian_filter`", 1, smooth),
        Entry("normalising 128³", "NumPy", 0.7, normalize),
    ]
    run_races(entries, options)
