"""Size and power with few or unequal clusters, units and weights, beside the randomisation test.

Every study here is randomised. A run tests silhouettes and Betti curves, each with no effect and
with one that swaps each treated slice for another, further along the leading component.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

import tate
from bench.calibration.experiments import N_DRAWS, misses
from bench.calibration.figures import Row, percent
from bench.calibration.pools import shape_order
from bench.calibration.study import Study

KINDS = ("CT", "Betti")


class Slices(NamedTuple):
    curves: np.ndarray
    orders: list[np.ndarray]  # of the slices by their shape, for each channel


def draw_patients(count: int, n_slices: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return each unit's patient and slice. A patient is a run of 2 to 100 neighbouring slices."""
    sizes = np.exp(rng.normal(1.7, 1.2, count)).round().clip(2, 100).astype(int)
    runs = [rng.integers(n_slices - size) + np.arange(size) for size in sizes]
    return np.repeat(np.arange(count), sizes), np.concatenate(runs)


def patients(count: int, within: bool, slices: Slices, rng: np.random.Generator) -> dict:
    patient, rows = draw_patients(count, len(slices.curves), rng)
    treatment = rng.permutation(len(rows)) % 2 if within else rng.permutation(count)[patient] % 2
    curves = with_effect(slices, rows, treatment, (2.5 if within else 5) / np.sqrt(count))
    design = {"strata" if within else "clusters": patient}
    return both_tests(curves, treatment, {"clusters": patient}, design, rng)


def units(n: int, spread: float, slices: Slices, rng: np.random.Generator) -> dict:
    """Independent slices, with lognormal weights of this `spread`."""
    treatment, weights = rng.permutation(n) % 2, np.exp(spread * rng.normal(size=n))
    size = 6.5 * np.sqrt(weights @ weights) / weights.sum()
    curves = with_effect(slices, rng.integers(len(slices.curves), size=n), treatment, size)
    return both_tests(curves, treatment, {"weights": weights}, {"weights": weights}, rng)


def adjusted(count: int, slices: Slices, rng: np.random.Generator) -> dict:
    """Size alone, with two covariates of the patient and one of the slice."""
    patient, rows = draw_patients(count, len(slices.curves), rng)
    treatment = rng.permutation(count)[patient] % 2
    x = np.column_stack([rng.normal(size=(count, 2))[patient], rng.normal(size=len(rows))])
    effect = tate.estimate(slices.curves[rows], treatment, x, clusters=patient, random_state=rng)
    return {"default": misses(effect.band(n_draws=N_DRAWS), 0)}


def with_effect(slices: Slices, rows: np.ndarray, treatment: np.ndarray, size: float):
    """Append channels in which treatment adds `size` to the normal score of a slice's rank."""
    channels = []
    for channel, order in enumerate(slices.orders):
        scores = ndtri((np.argsort(order)[rows] + 0.5) / len(order)) + size * treatment
        channels.append(
            slices.curves[order[(ndtr(scores) * (len(order) - 1e-9)).astype(int)], channel]
        )
    return np.concatenate([slices.curves[rows], np.stack(channels, axis=1)], axis=1)


def both_tests(curves, treatment, options: dict, design: dict, rng: np.random.Generator) -> dict:
    effect = tate.estimate(curves, treatment, **options, random_state=rng)
    exact = tate.randomization_test(curves, treatment, **design, n_draws=N_DRAWS, random_state=rng)
    return {"default": misses(effect.band(n_draws=N_DRAWS), 0), "randomisation": exact.reject}


def cells() -> Iterator[tuple[str, Callable]]:
    for within, how in enumerate(("whole", "within")):
        for count in (10, 20, 200):
            yield f"{count} patients, treated {how}", partial(patients, count, within)
    for n in (16, 30):
        yield f"{n} slices", partial(units, n, 0)
    yield "200 slices, very unequal weights", partial(units, 200, 2)
    yield "10 patients, treated whole, with covariates", partial(adjusted, 10)


def run(study: Study) -> Iterator[Row]:
    slices = Slices(study.slices, [shape_order(each) for each in study.slices.swapaxes(0, 1)])
    for name, experiment in cells():
        if study.wants(name):
            for test, rejected in study.cell(name, partial(experiment, slices)).items():
                yield from percent(name, f"size, {test}", rejected[:, :2], KINDS)
                yield from percent(name, f"power, {test}", rejected[:, 2:], KINDS)
