"""How time and memory grow with an image's size, and what the import costs."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

import fastsil as fs
from bench.speed.parts.images import quantised
from bench.timing import pinned, race

PATTERNS = ("noise", "ramp", "checkerboard", "spiral")
SMALL, LARGE = 512, 4096

# Run in a fresh process. Linux resets the peak resident size when 5 is written to clear_refs.
PEAK = """
import sys, numpy as np, fastsil as fs
def status(name):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if name in line) * 1024
image = np.load(sys.argv[1])
with open("/proc/self/clear_refs", "w") as control:
    control.write("5")
before = status("VmRSS")
fs.Cubical().diagrams(image)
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


def peak_bytes_per_pixel(image: np.ndarray) -> float:
    """The rise in resident memory during H0, the diagram included."""
    if sys.platform != "linux":
        return float("nan")
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, image)
        return float(subprocess.check_output([sys.executable, "-c", PEAK, file.name]))


def growth_rows() -> Iterator[tuple[str, str, float, float, float]]:
    """Yield (pattern, type, ns a pixel when small, when large, peak bytes a pixel when large)."""
    diagrams = fs.Cubical().diagrams
    for dtype in "uint8", "float64":
        for name in PATTERNS:
            small, large = pattern(name, SMALL, dtype), pattern(name, LARGE, dtype)
            copies = [small] * (large.size // small.size)  # equal work, so equal exposure to noise
            with pinned():
                seconds = race(
                    lambda copies=copies: [len(diagrams(copy)) for copy in copies],
                    partial(diagrams, large),
                )
            few, many = (1e9 * each / large.size for each in seconds)
            yield name, dtype, few, many, peak_bytes_per_pixel(large)


def volume_peaks() -> list[float]:
    """Peak bytes a voxel for 8-bit noise and a checkerboard, of 128³."""
    shape = (128, 128, 128)
    noise = np.random.default_rng(0).integers(0, 256, shape, dtype="u1")
    checkerboard = (np.indices(shape).sum(axis=0) % 2).astype("u1")
    return [peak_bytes_per_pixel(noise), peak_bytes_per_pixel(checkerboard)]


def import_seconds() -> list[float]:
    """The best times to import fastsil and NumPy, each in a fresh process."""

    def once(module: str) -> float:
        code = (
            f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter()-t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    with pinned():
        return np.min([[once("fastsil"), once("numpy")] for _ in range(9)], axis=0).tolist()
