"""Size and power with few or unequal clusters, units and weights, beside the randomisation test.

All but the confounded are randomised. A run tests silhouettes and Betti curves, each with no effect
and with one that swaps each treated slice for another, further along the leading component.
Coverage is that of an effect which adds one standard deviation to every treated curve.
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
    calls = {"default": {"clusters": patient}, "randomisation": design | {"randomized": True}}
    calls |= {"strata": design} if within else {}
    return verdicts(slices, curves, treatment, calls, rng)


def unlike_effects(count: int, slices: Slices, rng: np.random.Generator) -> dict:
    """Treatment within patients adds to each patient a normal multiple of the curves' spread."""
    patient, rows = draw_patients(count, len(slices.curves), rng)
    treatment = rng.permutation(len(rows)) % 2
    added = (rng.normal(size=count)[patient] * treatment)[:, None, None] * slices.curves.std(axis=0)
    calls = {"default": {"clusters": patient}}
    return verdicts(slices, slices.curves[rows] + added, treatment, calls, rng)


def unlike_spreads(count: int, slices: Slices, rng: np.random.Generator) -> dict:
    """Treatment doubles a whole patient's deviations from the mean curve."""
    patient, rows = draw_patients(count, len(slices.curves), rng)
    treatment = rng.permutation(count)[patient] % 2
    curves = (slices.curves[rows] - slices.curves.mean(axis=0)) * (1 + treatment)[:, None, None]
    calls = {"default": {"clusters": patient}}
    calls["randomisation"] = {"clusters": patient, "randomized": True}
    return verdicts(slices, curves, treatment, calls, rng)


def wider_arm(n: int, slices: Slices, rng: np.random.Generator) -> dict:
    """Treatment triples independent slices' deviations from the mean curve."""
    treatment, deviations = np.arange(n) % 2, slices.curves - slices.curves.mean(axis=0)
    curves = rng.choice(deviations, n) * (1 + 2 * treatment)[:, None, None]
    return verdicts(slices, curves, treatment, {"default": {}}, rng)


def confounded(count: int, slices: Slices, rng: np.random.Generator) -> dict:
    """A trait of the patient raises the chance of treatment, and moves the slices as it does."""
    patient, rows = draw_patients(count, len(slices.curves), rng)
    trait = rng.normal(size=count)
    leaning = trait + 1.5 * rng.normal(size=count)
    treatment, trait = (leaning > np.median(leaning))[patient], trait[patient]
    moves = 0.7 * trait, 0.7 * trait + 5 / np.sqrt(count) * treatment
    curves = np.hstack([with_effect(slices, rows, move, 1)[:, 2:] for move in moves])
    calls = {"default": {"clusters": patient, "covariates": trait}}
    return verdicts(slices, curves, treatment, calls, rng)


def units(n: int, spread: float, slices: Slices, rng: np.random.Generator) -> dict:
    """Independent slices, with lognormal weights of this `spread`."""
    treatment, weights = rng.permutation(n) % 2, np.exp(spread * rng.normal(size=n))
    size = 6.5 * np.sqrt(weights @ weights) / weights.sum()
    curves = with_effect(slices, rng.integers(len(slices.curves), size=n), treatment, size)
    calls = {"default": {"weights": weights}}
    calls["randomisation"] = {"weights": weights, "randomized": True}
    return verdicts(slices, curves, treatment, calls, rng)


def adjusted(count: int, slices: Slices, rng: np.random.Generator) -> dict:
    """No effect, with two covariates of the patient and one of the slice."""
    patient, rows = draw_patients(count, len(slices.curves), rng)
    treatment = rng.permutation(count)[patient] % 2
    x = np.column_stack([rng.normal(size=(count, 2))[patient], rng.normal(size=len(rows))])
    calls = {"default": {"clusters": patient, "covariates": x}}
    return verdicts(slices, slices.curves[rows], treatment, calls, rng)


def with_effect(slices: Slices, rows: np.ndarray, treatment: np.ndarray, size: float):
    """Append channels in which treatment adds `size` to the normal score of a slice's rank."""
    channels = []
    for channel, order in enumerate(slices.orders):
        scores = ndtri((np.argsort(order)[rows] + 0.5) / len(order)) + size * treatment
        channels.append(
            slices.curves[order[(ndtr(scores) * (len(order) - 1e-9)).astype(int)], channel]
        )
    return np.concatenate([slices.curves[rows], np.stack(channels, axis=1)], axis=1)


def verdicts(slices: Slices, curves, treatment, calls: dict, rng: np.random.Generator) -> dict:
    """`curves` hold two channels with no effect, and may hold two with one."""
    truth, found = slices.curves.std(axis=0), {}
    curves = np.hstack([curves, curves[:, :2] + treatment[:, None, None] * truth])
    for name, options in calls.items():
        effect = tate.estimate(curves, treatment, **options, random_state=rng)
        band = np.array(effect.band(n_draws=N_DRAWS))
        leaves = misses(band, 0)
        found[f"size, {name}"], found[f"power, {name}"] = leaves[:2], leaves[2:-2]
        found[f"coverage, {name}"] = ~misses(band[:, -2:], truth)
        if options.get("randomized"):
            rejects = effect.test(n_draws=N_DRAWS).p_value <= 0.05
            found[f"band agrees with test, {name}"] = (leaves == rejects).all()
    return found


def cells() -> Iterator[tuple[str, Callable]]:
    for within, how in enumerate(("whole", "within")):
        for count in (10, 20, 200):
            yield f"{count} patients, treated {how}", partial(patients, count, within)
    for n in (16, 30):
        yield f"{n} slices", partial(units, n, 0)
    yield "200 slices, very unequal weights", partial(units, 200, 2)
    yield "10 patients, treated whole, with covariates", partial(adjusted, 10)
    for count in (10, 20, 40):
        yield f"{count} patients, treated whole, confounded", partial(confounded, count)
    yield "10 patients, treated within, unlike effects", partial(unlike_effects, 10)
    yield "10 patients, treated whole, unlike spreads", partial(unlike_spreads, 10)
    for n in (40, 400):
        yield f"{n} slices, unlike spreads", partial(wider_arm, n)


def run(study: Study) -> Iterator[Row]:
    slices = Slices(study.slices, [shape_order(each) for each in study.slices.swapaxes(0, 1)])
    for name, experiment in cells():
        if study.wants(name):
            for measure, values in study.cell(name, partial(experiment, slices)).items():
                yield from percent(name, measure, values, KINDS)
