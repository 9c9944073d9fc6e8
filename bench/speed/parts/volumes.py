"""Volumes: all degrees beside cripser, masks, `locate`, and how time and memory grow."""

import zipfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

import fastsil as fs
from bench.speed import peers
from bench.speed.parts.growth import peak_bytes_per_pixel, time_per_pixel
from bench.speed.parts.images import diagrams_race, noise, quantised, same_diagrams, scans
from bench.speed.races import Entry, Race, run_races
from bench.speed.rows import duration
from bench.timing import pinned, race

ALL = (0, 1, 2)
SIDE, SMALL, LARGE = 128, 64, 256
REGION = np.s_[100:180, 150:230, 120:200]


def middle(volume: np.ndarray) -> np.ndarray:
    return volume[tuple(slice((n - SIDE) // 2, (n + SIDE) // 2) for n in volume.shape)].copy()


@cache
def whole(folder: Path, name: str) -> np.ndarray:
    return fs.read_image(folder / "volumes" / f"{name}.nii.gz")


def rock(folder: Path) -> np.ndarray:
    with zipfile.ZipFile(folder / "volumes" / "berea.zip") as pack, pack.open("berea.tif") as file:
        grains = middle(tifffile.imread(file))
    return fs.SignedDistance(grains.min())(grains)


# Each volume, and the least ratio to cripser that we aim for.
VOLUMES: dict[str, tuple[Callable[[Path], np.ndarray], int]] = {
    "smoothed noise": (lambda _: noise(SIDE, SIDE, SIDE, sigma=2), 15),
    "rock's signed distance": (cache(rock), 15),
    "angiogram": (lambda folder: middle(whole(folder, "CT_AVM")), 15),
    "float noise": (lambda _: noise(SIDE, SIDE, SIDE), 10),
    "T1 MRI": (lambda folder: middle(whole(folder, "chris_t1")), 10),
}


def against_cripser(make: Callable[[Path], np.ndarray], construction: str, folder: Path) -> Race:
    volumes = [make(folder)]
    theirs = peers.cubical_ripser(volumes, 2, construction)
    return diagrams_race(volumes, fs.Cubical(ALL, construction), theirs)


def cripser_entries() -> Iterator[Entry]:
    for name, (make, target) in VOLUMES.items():
        for construction in "VT":
            prepare = partial(against_cripser, make, construction)
            work = f"128³ {name}, all degrees, {construction}"
            yield Entry(work, "cripser", target, prepare, most_rounds=1)
    prepare = partial(against_cripser, partial(whole, name="chris_t1"), "V")
    yield Entry("the whole T1 MRI, all degrees, V", "cripser", 10, prepare, most_rounds=1)


def euler_race(sigma: float, _: Path) -> Race:
    volume, grid = quantised(noise(SIDE, SIDE, SIDE, sigma=sigma), "u1"), np.linspace(0, 255, 100)

    def curves(degrees: tuple[int, ...], summary: fs.Euler | fs.Betti) -> np.ndarray:
        cubical = fs.Cubical(degrees)
        return fs.compute_curves([volume], cubical, summary, grid, progress=False).values[0]

    return Race(
        lambda: curves((0,), fs.Euler()),
        lambda: fs.Cubical().diagrams(volume),
        lambda euler, _: np.testing.assert_equal(euler[0], [1, -1, 1] @ curves(ALL, fs.Betti())),
    )


def two_threads(make: Callable[[Path], np.ndarray], degrees: tuple[int, ...], folder: Path) -> Race:
    volume = make(folder)
    grid = np.linspace(volume.min(), volume.max(), 100)

    def curves(n_jobs: int) -> np.ndarray:
        arguments = [volume], fs.Cubical(degrees), fs.Silhouette(), grid
        return fs.compute_curves(*arguments, n_jobs=n_jobs, progress=False).values

    return Race(partial(curves, 2), partial(curves, 1), np.testing.assert_array_equal)


def thread_entries() -> Iterator[Entry]:
    volumes = {
        "256³ smoothed noise": cache(lambda _: pattern("smoothed noise", LARGE)),
        "256³ noise": lambda _: pattern("noise", LARGE),
        "the whole T1 MRI": partial(whole, name="chris_t1"),
    }
    for name, make in volumes.items():
        for label, degrees in ("H0", (0,)), ("all degrees", ALL):
            prepare = partial(two_threads, make, degrees)
            work = f"{name}, {label}, to silhouettes, 2 threads"
            yield Entry(work, "our 1 thread", 1.5, prepare, cores=2, most_rounds=3)


EULER_ENTRIES = [
    Entry("128³ uint8 noise, Euler curve", "our H0", 3, partial(euler_race, 0)),
    Entry("128³ uint8 smoothed noise, Euler curve", "our H0", 3, partial(euler_race, 2)),
]


def masked_scan(folder: Path, ball: bool, order: str) -> np.ndarray:
    """The MRI in a corner of 37 million voxels of int16, with a region of 80³."""
    values, mask = np.zeros((333,) * 3, "i2", order), np.ones((333,) * 3, bool, order)
    values[REGION] = middle(whole(folder, "chris_t1"))[24:104, 24:104, 24:104]
    mask[REGION] = ball and np.linalg.norm(np.indices((80,) * 3) - 39.5, axis=0) > 40
    return np.ma.array(values, mask=mask)


def measure_masks(options: Namespace) -> None:
    diagrams = fs.Cubical().diagrams
    for ball, order in (False, "C"), (True, "C"), (True, "F"):
        scan = masked_scan(options.data, ball, order)
        crop = (scan if ball else scan.data)[REGION].copy()
        same_diagrams([diagrams(scan)], [diagrams(crop)])
        with pinned():
            times = race(partial(diagrams, scan), scan.mask.all, partial(diagrams, crop), rounds=9)
        name = f"{'ball' if ball else 'box'}, {order} order"
        note = (
            f"one pass over the mask takes {duration(times[1])}, and the crop {duration(times[2])}"
        )
        options.results.add(f"H0 of an 80³ region of 333³: {name}", times[0], note=note)


def measure_locate(options: Namespace) -> None:
    mri = whole(options.data, "chris_t1")
    for name, image, degrees in [
        ("a CT slice, H0 and H1", scans(options.data, 25)[0], (0, 1)),
        ("128³ float noise, H0", noise(SIDE, SIDE, SIDE), 0),
        ("the masked scan, H0", masked_scan(options.data, True, "C"), 0),
        ("the whole T1 MRI, H0", mri, 0),
        ("the whole T1 MRI, H2", mri, 2),
        ("128³ T1 MRI, all degrees", middle(mri), ALL),
    ]:
        cubical = fs.Cubical(degrees)
        with pinned():
            times = race(partial(cubical.locate, image), partial(cubical.diagrams, image))
        note = f"`diagrams` takes {duration(times[1])}"
        options.results.add(f"`locate` in {name}", times[0], note=note)


def pattern(name: str, side: int) -> np.ndarray:
    if name == "nested shells":
        z, y, x = np.ogrid[:side, :side, :side]
        radius = np.sqrt((x - side / 2) ** 2 + (y - side / 2) ** 2 + (z - side / 2) ** 2)
        return np.sin(radius, dtype="f4")
    values = np.random.default_rng(0).random((side,) * 3, "f4")
    if name == "two-valued noise":
        return values > 0.5
    smooth = values if name == "noise" else gaussian_filter(values, 2)
    return smooth > 0.5 if name == "two-valued blobs" else smooth


def measure_growth(options: Namespace) -> None:
    for name in "noise", "smoothed noise", "two-valued noise", "two-valued blobs", "nested shells":
        few, many = time_per_pixel(fs.Cubical(ALL), pattern(name, SMALL), pattern(name, LARGE), 2)
        work = f"a voxel of {LARGE}³ {name}, all degrees"
        options.results.add(work, many, note=f"{duration(few)} at {SMALL}³")


def measure_memory(options: Namespace) -> None:
    volumes = [(f"128³ {name}", make) for name, (make, _) in VOLUMES.items()]
    volumes.append(("the whole T1 MRI", partial(whole, name="chris_t1")))
    for name, make in volumes:
        v, t = (peak_bytes_per_pixel(make(options.data), fs.Cubical(ALL, c)) for c in "VT")
        work = f"peak of {name}, all degrees"
        options.results.add(work, f"{v:.1f} bytes a voxel", note=f"{t:.1f} with T")


def run(options: Namespace) -> None:
    run_races([*cripser_entries(), *EULER_ENTRIES, *thread_entries()], options)
    tables = {"masks": measure_masks, "locate": measure_locate, "memory": measure_memory}
    for name, table in {**tables, "growth": measure_growth}.items():
        if options.only in name:
            table(options)
