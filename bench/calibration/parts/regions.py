"""Finding a change that is planted in one tile of CT slices, with 40 units an arm.

Slices are resized to 256 × 256. The change is a few dark dots within one tile of 32 pixels.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import fastsil as fs
import tate
from bench.calibration.figures import Row, percent
from bench.calibration.pools import cached
from bench.calibration.study import Study

SIDE, TILE, PER_ARM = 256, 32, 40
CHANGED = 3, 2  # a tile in the lung
DEPTH = 40
GRID = np.linspace(0, 255, 100)
# With the number of dots, which is such that whole images seldom show them.
SUMMARIES = {"silhouettes": (fs.Silhouette(), 12), "Betti curves": (fs.Betti(), 24)}


def square_slices(folder: Path) -> np.ndarray:
    slices = (fs.read_image(path, channel=0) for path in sorted(folder.rglob("*.png")))
    return np.array([Image.fromarray(each).resize((SIDE, SIDE)) for each in slices])


def planted(slices: np.ndarray, dots: int) -> np.ndarray:
    changed, units = slices.astype(int), np.arange(len(slices))[:, None]
    places = np.random.default_rng(0).integers(2, TILE - 2, (2, len(slices), dots))
    rows, columns = places + TILE * np.array(CHANGED)[:, None, None]
    changed[units, rows, columns] -= DEPTH
    return np.maximum(changed, slices.min(axis=(1, 2), keepdims=True)).astype(np.uint8)


def pool(folder: Path, summary: object, dots: int) -> np.ndarray:
    """Curves of shape (plain or planted, slices, the whole image and then each tile, grid)."""
    slices = square_slices(folder)
    curves = partial(fs.compute_curves, filtration=fs.Cubical(), summary=summary, grid=GRID)
    return np.array(
        [
            np.hstack([curves(each).values, curves(each, regions=TILE).values])
            for each in (slices, planted(slices, dots))
        ]
    )


def trial(curves: np.ndarray, is_changed: bool, rng: np.random.Generator) -> dict:
    arm = np.arange(2 * PER_ARM) % 2
    drawn = curves[arm * is_changed, rng.choice(curves.shape[1], len(arm), replace=False)]
    lower, upper = tate.estimate(drawn[:, 1:], arm, random_state=rng).band(joint=True)
    marked = ((lower > 0) | (upper < 0)).any(axis=1)
    if not is_changed:
        return {"any tile is marked": marked.any()}
    own = CHANGED[0] * (SIDE // TILE) + CHANGED[1]
    return {
        "whole images find it": tate.estimate(drawn[:, 0], arm, random_state=rng).test().reject[0],
        "its tile is marked": marked[own],
        "another tile is marked": np.delete(marked, own).any(),
    }


def run(study: Study) -> Iterator[Row]:
    for kind, method in SUMMARIES.items():
        for state, share in ("no change", 1), ("a change in one tile", 0.4):
            if study.wants(name := f"CT in tiles, {kind}, {state}"):
                path = study.out / f"tiles-{kind.split()[0]}.npy"
                curves = cached(path, partial(pool, study.data / "ct", *method))
                cell = study.cell(name, partial(trial, curves, share < 1), int(share * study.runs))
                for measure, values in cell.items():
                    yield from percent(name, measure, values)
