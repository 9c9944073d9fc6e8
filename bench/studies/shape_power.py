"""How often `Shape` finds a drug's effect, and how often it mistakes size for shape.

    python -m bench.studies.shape_power FOLDER {choose,report}

FOLDER holds the osteosarcoma study's cells.csv and outlines.csv (images by Ashok Prasad). `choose`
compares thresholds on cytochalasin D and on simulated cells. `report` uses other seeds, and
jasplakinolide, which played no part in the choice. Each writes its table to bench/studies/results.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from matplotlib.path import Path as Polygon
from PIL import Image, ImageDraw

import fastsil as fs
import tate
from fastsil.filtrations.shape import features

RESULTS = Path(__file__).parent / "results"
ARM = 15
Row = tuple[str, str, int, float]


def read_arms(folder: Path) -> dict[str, list[np.ndarray]]:
    points = pd.read_csv(folder / "outlines.csv").groupby("cell")[["x", "y"]]
    drugs = pd.read_csv(folder / "cells.csv").groupby("drug")["cell"]
    return {drug: [points.get_group(c).to_numpy(float) for c in cells] for drug, cells in drugs}


def simulated(rng: np.random.Generator, stretch=0.3, spikes=2.0, waist=0.0) -> np.ndarray:
    """A cell of radius about 30, with smooth bumps, some spikes, and perhaps a waist."""
    angle = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    waves = [np.cos(k * angle + rng.uniform(0, 7)) * rng.normal(0, 0.15 / k) for k in range(2, 9)]
    radius = np.exp(sum(waves) + waist * rng.random() * np.cos(2 * angle))
    for place in rng.uniform(0, 7, rng.poisson(spikes)):
        radius += rng.exponential(0.3) * np.exp(150 * (np.cos(angle - place) - 1))
    sides = 30 * np.exp(rng.exponential(stretch) * np.array([0.5, -0.5]))
    return np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None] * sides


def mask(points: np.ndarray, scale: float = 1) -> np.ndarray:
    points = (points - points.min(axis=0)) * scale + 3
    image = Image.new("L", tuple(int(side) + 4 for side in points.max(axis=0)))
    ImageDraw.Draw(image).polygon(list(map(tuple, points.round())), fill=1, outline=1)
    return np.array(image) > 0


def sampled(points: np.ndarray) -> np.ndarray:
    """The pixels whose centres are inside. `mask` draws the line too, which widens a small cell."""
    pixels = np.moveaxis(np.indices(np.ptp(points, axis=0).astype(int) + 5), 0, -1)
    polygon = Polygon(points - np.floor(points.min(axis=0)) + 1)
    return polygon.contains_points(pixels.reshape(-1, 2)).reshape(pixels.shape[:2])


def rejections(
    control: list, treated: list, runs: int, seed: int, *, paired=False, arm=ARM
) -> float:
    """The share of samples that reject at 5 %. If `paired`, a cell is in at most one arm."""
    rng, count = np.random.default_rng(seed), 0
    for _ in range(runs):
        first = rng.permutation(len(control))
        second = first[arm:] if paired else rng.permutation(len(treated))
        units = [control[i] for i in first[:arm]] + [treated[i] for i in second[:arm]]
        curves = fs.compute_curves(units, fs.Shape(), fs.Betti(), n_jobs=1)
        effect = tate.estimate(curves, np.arange(2 * arm) >= arm, random_state=rng, n_jobs=1)
        count += effect.test().joint_p_value <= 0.05
    return count / runs


def measured(outcomes: Iterator) -> list:
    """Find each cell's peaks once, though it is in many samples."""
    return [features.measured(features.Reading(each)).outcome for each in outcomes]


def choose(arms: dict[str, list[np.ndarray]], runs: int = 100) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    plain = [simulated(rng) for _ in range(150)]
    changes = {"longer": {"stretch": 0.7}, "spikier": {"spikes": 6}, "waisted": {"waist": 0.5}}
    designs = {"half cytd": (arms["control"], arms["cytd"] + arms["control"][:82])}
    for name, change in changes.items():
        designs[f"simulated, {name}"] = plain, [simulated(rng, **change) for _ in plain]
    for least in 0.05, 0.1, 0.2:
        with mock.patch.object(features, "LEAST_PEAK", least):
            for name, pools in designs.items():
                control, treated = (measured(map(fs.Outline, pool)) for pool in pools)
                yield name, f"peaks over {least} radii", runs, rejections(control, treated, runs, 1)


def report(arms: dict[str, list[np.ndarray]], runs: int = 500) -> Iterator[Row]:
    for form, make in ("outlines", fs.Outline), ("masks", mask):
        control, treated = (measured(map(make, arms[drug])) for drug in ("control", "jasp"))
        yield "jasp against control", form, runs, rejections(control, treated, runs, 2024)
    plain, larger = (measured(mask(cell, k) for cell in arms["control"]) for k in (1, 1.5))
    for arm in ARM, len(plain) // 2:
        rate = rejections(plain, larger, runs, 2025, paired=True, arm=arm)
        yield f"control, half 1.5 times as large, {arm} an arm", "masks", runs, rate
    rng = np.random.default_rng(2026)
    cells = [simulated(rng) for _ in range(300)]
    for radius in 7, 10, 15:
        small, large = (measured(sampled(c * k * radius / 30) for c in cells) for k in (1, 1.5))
        rate = rejections(small, large, runs, 2026, paired=True, arm=arm)
        yield (
            f"simulated, radius {radius} against 1.5 times that, {arm} an arm",
            "masks",
            runs,
            rate,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("part", choices=["choose", "report"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rows = {"choose": choose, "report": report}[options.part](read_arms(options.folder))
    table = pd.DataFrame(rows, columns=["study", "method", "runs", "rejected"])
    RESULTS.mkdir(exist_ok=True)
    table.to_csv(RESULTS / f"shape-{options.part}.csv", index=False)
    print(table.to_string(index=False))


if __name__ == "__main__":
    main()
