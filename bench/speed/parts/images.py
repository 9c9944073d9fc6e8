"""Flat images, from pixels or files to diagrams and silhouettes."""

from argparse import Namespace
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

import fastsil as fs
from bench import gudhi_route
from bench.speed import peers
from bench.speed.races import Entry, Race, run_races

GRID = np.linspace(0, 255, 100)
POWER = 0.1
FAST_PATH = "GUDHI's fast path"
PAPER = "the paper's route"


def scan_paths(folder: Path, count: int) -> list[Path]:
    """An evenly spaced choice of the folder's scans."""
    paths = sorted((folder / "ct").rglob("*.png"))
    if not paths:
        raise SystemExit(f"no PNG files under {folder / 'ct'}")
    return paths[:: max(1, len(paths) // count)]


@cache
def scans(folder: Path, count: int) -> list[np.ndarray]:
    return [fs.read_image(path, channel=0) for path in scan_paths(folder, count)]


def noise(*shape: int, sigma: float = 0) -> np.ndarray:
    return gaussian_filter(np.random.default_rng(0).random(shape), sigma)


def quantised(image: np.ndarray, dtype: str) -> np.ndarray:
    return ((image - image.min()) / np.ptp(image) * np.iinfo(dtype).max).astype(dtype)


def same_diagrams(ours: peers.Diagrams, theirs: peers.Diagrams) -> None:
    for our_unit, their_unit in zip(ours, theirs, strict=True):
        for degree, diagram in our_unit.items():
            other = np.where(their_unit[degree] > 1e300, np.inf, their_unit[degree])
            rows = [
                np.sort(np.ascontiguousarray(d).view(complex).ravel()) for d in (diagram, other)
            ]
            np.testing.assert_array_equal(*rows)


def same_curves(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-10 * np.max(theirs))


def diagrams_race(images: list[np.ndarray], cubical: fs.Cubical, theirs: Callable) -> Race:
    return Race(lambda: list(map(cubical.diagrams, images)), theirs, same_diagrams, len(images))


def against_fast_path(images: list[np.ndarray], *degrees: int) -> Race:
    return diagrams_race(images, fs.Cubical(degrees, "T"), peers.gudhi_fast_path(images, degrees))


def against(peer: Callable, images: list[np.ndarray]) -> Race:
    return diagrams_race(images, fs.Cubical(), peer(images))


def silhouettes(outcomes: Any, n_jobs: int = 1, construction: Any = "V") -> np.ndarray:
    cubical, silhouette = fs.Cubical(construction=construction), fs.Silhouette(POWER)
    curves = fs.compute_curves(outcomes, cubical, silhouette, GRID, n_jobs=n_jobs, progress=False)
    return curves.values[:, 0]


def papers_route(images: Iterable[np.ndarray]) -> np.ndarray:
    return gudhi_route.silhouettes(list(map(gudhi_route.image, images)), POWER, GRID)[:, 0]


def from_arrays(folder: Path) -> Race:
    images = scans(folder, 25)
    doubles = [image.astype(float) for image in images]
    return Race(
        lambda: silhouettes(images),
        lambda: papers_route(doubles),
        same_curves,
        len(images),
    )


def from_files(folder: Path) -> Race:
    paths = scan_paths(folder, 25)

    def theirs() -> np.ndarray:
        return papers_route(np.asarray(Image.open(path))[..., 0].astype(float) for path in paths)

    def ours() -> np.ndarray:
        return silhouettes(fs.read_image(path, channel=0) for path in paths)

    return Race(ours, theirs, same_curves, len(paths))


def two_threads(folder: Path) -> Race:
    images = scans(folder, 1000)
    return Race(
        lambda: silhouettes(images, n_jobs=2),
        lambda: silhouettes(images),
        np.testing.assert_array_equal,
        len(images),
    )


def thumbnails(_: Path) -> Race:
    """Our time includes the silhouettes; the peer's is for the diagrams alone."""
    stack = np.random.default_rng(0).integers(0, 256, (100_000, 28, 28), dtype="u1")

    def check(ours: np.ndarray, theirs: peers.Diagrams) -> None:
        same_curves(ours, [fs.Silhouette(POWER)(unit[0], GRID) for unit in theirs])

    theirs = peers.gudhi_fast_path(list(stack), (0,))
    return Race(lambda: silhouettes(stack, construction="T"), theirs, check, len(stack))


def sixteen_bit(folder: Path) -> Race:
    """The scans, with noise in eight new low bits."""
    rng = np.random.default_rng(0)
    low_bits = (rng.integers(0, 256, scan.shape, dtype="u2") for scan in scans(folder, 100))
    images = [
        low | scan.astype("u2") << 8 for low, scan in zip(low_bits, scans(folder, 100), strict=True)
    ]
    return against_fast_path(images, 0, 1)


ENTRIES = [
    Entry("CT scans, uint8, H0", FAST_PATH, 12, lambda ct: against_fast_path(scans(ct, 200), 0)),
    Entry(
        "CT scans, uint8, H0 and H1",
        FAST_PATH,
        7,
        lambda ct: against_fast_path(scans(ct, 200), 0, 1),
    ),
    Entry(
        "1024² float64 noise, H0 and H1",
        FAST_PATH,
        2.5,
        lambda _: against_fast_path([noise(1024, 1024)], 0, 1),
    ),
    Entry(
        "128³ float64 smoothed noise, H0",
        "cripser",
        10,
        lambda _: against(peers.cubical_ripser, [noise(128, 128, 128, sigma=2)]),
    ),
    Entry("CT arrays to silhouettes", PAPER, 250, from_arrays),
    Entry("CT PNG files to silhouettes", f"{PAPER} with Pillow", 50, from_files),
    Entry("CT arrays to silhouettes, 2 threads", "our 1 thread", 1.8, two_threads, cores=2),
    Entry("CT scans, 16-bit, H0 and H1", FAST_PATH, 1, sixteen_bit),
    Entry(
        "1024² float64 smoothed noise, H0 and H1",
        FAST_PATH,
        2.2,
        lambda _: against_fast_path([noise(1024, 1024, sigma=8)], 0, 1),
    ),
    Entry("100,000 of 28² uint8 noise, H0", FAST_PATH, 1, thumbnails),
    Entry(
        "CT scans, uint8, H0", "cripser", 1, lambda ct: against(peers.cubical_ripser, scans(ct, 25))
    ),
    Entry(
        "CT scans, uint8, H0", "Dionysus", 1, lambda ct: against(peers.dionysus_h0, scans(ct, 4))
    ),
]


def run(options: Namespace) -> None:
    run_races(ENTRIES, options)
