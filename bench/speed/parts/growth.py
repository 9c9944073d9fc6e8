"""How time and memory grow with an image's size, and what the import costs."""

import pickle
import subprocess
import sys
from argparse import Namespace
from functools import partial

import numpy as np

import fastsil as fs
from bench.speed.parts.images import quantised
from bench.speed.rows import duration
from bench.timing import pinned, race

PATTERNS = ("noise", "ramp", "checkerboard", "spiral")
SMALL, LARGE = 512, 4096

# Run in a fresh process. Linux resets the peak resident size when 5 is written to clear_refs.
PEAK = """
import pickle, sys, numpy as np
def status(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if name in line) * 1024
cubical, shape, dtype = pickle.load(sys.stdin.buffer)
image = np.empty(shape, dtype)  # read in place, so that no freed memory awaits the kernel
sys.stdin.buffer.readinto(image)
with open("/proc/self/clear_refs", "w") as control:
    control.write("5")
before = status("VmRSS")
cubical.diagrams(image)
print((status("VmHWM") - before) / image.size)
"""


def pattern(name: str, side: int, dtype: str) -> np.ndarray:
    y, x = np.ogrid[:side, :side]
    if name == "noise":
        image = np.random.default_rng(0).random((side, side))
    elif name == "ramp":
        image = (x + y).astype(float)
    elif name == "checkerboard":
        image = ((x + y) % 2).astype(float)
    else:  # one valley that winds down to the centre, between walls two pixels thick
        radius, angle = np.hypot(x - side / 2, y - side / 2), np.arctan2(y - side / 2, x - side / 2)
        image = np.where((radius / 4 - angle / (2 * np.pi)) % 1 < 0.5, radius, side)
    return image if dtype == "float64" else quantised(image, dtype)


def peak_bytes_per_pixel(image: np.ndarray, cubical: fs.Cubical) -> float:
    """The rise in resident memory, the diagrams included."""
    if sys.platform != "linux":
        return float("nan")
    task = pickle.dumps((cubical, image.shape, image.dtype)) + image.tobytes()
    return float(subprocess.check_output([sys.executable, "-c", PEAK], input=task))


def time_per_pixel(
    cubical: fs.Cubical, small: np.ndarray, large: np.ndarray, rounds: int = 3
) -> list[float]:
    """In seconds, for each of the two images."""
    copies = [small] * (large.size // small.size)  # equal work, so equal exposure to noise
    with pinned():
        seconds = race(
            lambda: [len(cubical.diagrams(copy)) for copy in copies],
            partial(cubical.diagrams, large),
            rounds=rounds,
        )
    return [each / large.size for each in seconds]


def import_seconds() -> list[float]:
    """The best times to import fastsil and NumPy, each in a fresh process."""

    def once(module: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter()-t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    with pinned():
        return np.min([[once("fastsil"), once("numpy")] for _ in range(9)], axis=0).tolist()


def run(options: Namespace) -> None:
    h0 = fs.Cubical()
    for dtype in "uint8", "float64":
        for name in (name for name in PATTERNS if options.only in f"{name} {dtype}"):
            large = pattern(name, LARGE, dtype)
            few, many = time_per_pixel(h0, pattern(name, SMALL, dtype), large)
            peak = peak_bytes_per_pixel(large, h0)
            note = f"{duration(few)} at {SMALL}²; peak {peak:.1f} bytes a pixel"
            options.results.add(f"a pixel of {LARGE}² {dtype} {name}, H0", many, note=note)
    shape = (128, 128, 128)
    noise = np.random.default_rng(0).integers(0, 256, shape, "u1")
    board = (np.indices(shape).sum(axis=0) % 2).astype("u1")
    for name, volume in ("noise", noise), ("checkerboard", board):
        peak = peak_bytes_per_pixel(volume, h0)
        options.results.add(f"peak of 128³ uint8 {name}, H0", f"{peak:.1f} bytes a voxel")
    ours, numpys = import_seconds()
    options.results.add("import fastsil", f"{ours / numpys:.2f} times import numpy")
