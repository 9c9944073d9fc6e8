"""Sites, pairs, dilution series, relative effects and planning, on every second grid point.

A site's level moves the normal score that picks each unit's curve from a sorted pool, and raises
its chance of treatment. A run tests silhouettes and Betti curves, with no effect and with one that
adds half a standard deviation.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

import tate
from bench.calibration.experiments import N_DRAWS, misses
from bench.calibration.figures import Row, percent
from bench.calibration.study import Study

KINDS = "CT", "Betti"
TYPICAL_SIZES = {5: 30, 30: 15, 200: 6}  # of so many sites
SERIES = np.array([0, 0.001, 0.01, 0.1, 1, 10, 100])
PILOT, PLANNED = 30, (15, 40, 100)  # units in an arm


def pick(pool: np.ndarray, score: np.ndarray) -> np.ndarray:
    return pool[(ndtr(score) * (len(pool) - 1e-9)).astype(int)]


def draw_sites(count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Return each unit's site, level and treatment."""
    sizes = np.maximum(TYPICAL_SIZES[count] * rng.lognormal(0, 0.7, count), 2).astype(int)
    site = np.repeat(np.arange(count), sizes)
    level = rng.normal(size=count)[site]
    return site, level, level / 2 + rng.normal(size=len(site)) > 0


def draw_pairs(count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    pair = np.arange(2 * count) // 2
    return pair, rng.normal(size=count)[pair], np.arange(2 * count) % 2 == 1


def sites(draw: Callable, pool: np.ndarray, rng: np.random.Generator) -> dict:
    site, level, treatment = draw(rng)
    curves, truth = pick(pool, (level + rng.normal(size=len(site))) / 2**0.5), pool.std(axis=0) / 2
    curves = np.hstack([curves, curves + treatment[:, None, None] * truth])
    named, found = pd.Series(site, dtype="category"), {}
    calls = {
        "as strata": {"strata": site},
        "as a cluster": {"clusters": site},
        "as covariate and cluster": {"covariates": named, "clusters": site},
    }
    if np.bincount(site).max() == 2:
        calls["as strata, randomised"] = {"strata": site, "randomized": True}
    for name, options in calls.items():
        effect = tate.estimate(curves, treatment, **options, random_state=rng)
        band = np.array(effect.band(n_draws=N_DRAWS))
        leaves = misses(band, 0)
        found[f"size, {name}"], found[f"power, {name}"] = leaves[:2], leaves[2:]
        found[f"coverage, {name}"] = ~misses(band[:, 2:], truth)
        if "randomized" in options:
            rejects = effect.test(n_draws=N_DRAWS).p_value <= 0.05
            found[f"band agrees with test, {name}"] = (leaves == rejects).all()
    return found


def site_as_covariate(draw: Callable, pool: np.ndarray, rng: np.random.Generator) -> dict:
    """No effect. An added curve would move estimate and band alike, so coverage is 1 - size."""
    site, level, treatment = draw(rng)
    curves = pick(pool, (level + rng.normal(size=len(site))) / 2**0.5)
    named = pd.Series(site, dtype="category")
    effect = tate.estimate(curves, treatment, named, random_state=rng, n_jobs=1)
    rejected = misses(effect.band(n_draws=N_DRAWS), 0)
    told = any(each.warns and "strata=" in each.remedy for each in effect.notices)
    return {
        "size": rejected,
        "notice names strata": told,
        "size with no notice": rejected * (not told),
    }


def confounded_sites(pool: np.ndarray, rng: np.random.Generator) -> dict:
    """No effect. Within 30 sites, the product of two covariates confounds as well."""
    site, level, _ = draw_sites(30, rng)
    x = rng.normal(size=(len(site), 2)) + level[:, None] / 2
    risk = 0.7 * x.prod(axis=1)
    treatment = level / 2 + risk + rng.logistic(size=len(site)) > 0
    curves = pick(pool, (level + risk + rng.normal(size=len(site))) / 3**0.5)
    effect = tate.estimate(curves, treatment, x, strata=site, random_state=rng, n_jobs=1)
    return {"size": misses(effect.band(n_draws=N_DRAWS), 0)}


def litters(pool: np.ndarray, rng: np.random.Generator) -> dict:
    """No effect. Animals of 5 cells are the clusters, and their 30 litters a covariate."""
    litter = np.repeat(np.arange(30), rng.integers(2, 7, 30))
    level, animal = rng.normal(size=30)[litter], np.repeat(np.arange(len(litter)), 5)
    treatment = (level / 2 + rng.normal(size=len(litter)) > 0)[animal]
    score = (level + rng.normal(size=len(litter)))[animal] + rng.normal(size=len(animal))
    named = pd.Series(litter[animal], dtype="category")
    effect = tate.estimate(
        pick(pool, score / 3**0.5), treatment, named, clusters=animal, random_state=rng
    )
    return {"size": misses(effect.band(n_draws=N_DRAWS), 0)}


def dilutions(pool: np.ndarray, rng: np.random.Generator) -> dict:
    """20 units a dose, and the response d / (d + 0.003). Each kind's band holds all doses."""
    doses, spread = SERIES.repeat(20), pool.std(axis=0)
    curves = pick(pool, rng.normal(size=len(doses)))
    curves = np.hstack([curves, curves + (doses / (doses + 0.003))[:, None, None] * 3 * spread])
    response = tate.dose_response(curves, doses, random_state=rng)
    band = np.array(
        response.contrasts()._whole._inference.band(0.95, False, True, N_DRAWS, "gaussian")
    )
    truth = np.hstack([3 * spread * dose / (dose + 0.003) for dose in SERIES[1:]])
    return {"size": misses(band[:, :2], 0), "coverage": ~misses(band[:, 2:], truth)}


def relative(n: int, pool: np.ndarray, rng: np.random.Generator) -> dict:
    """Treatment multiplies the curves by 1.3."""
    treatment = np.arange(2 * n) % 2
    curves = pick(pool, rng.normal(size=2 * n)) * (1 + 0.3 * treatment)[:, None, None]
    share = tate.estimate(curves, treatment, random_state=rng).relative()
    return {"coverage": ~misses(share.band(n_draws=N_DRAWS), 0.3)}


def planning(pool: np.ndarray, rng: np.random.Generator) -> dict:
    """The power that a pilot predicts for 0.3 standard deviations, and a study from the pool."""
    effect, predicted, rejected = 0.3 * pool.std(axis=0), [], []
    pilot = pick(pool, rng.normal(size=2 * PILOT)), np.arange(2 * PILOT) % 2
    for kind, curve in enumerate(effect):
        table = tate.power(
            pilot[0][:, kind], pilot[1], sizes=PLANNED, effect=curve, random_state=rng
        )
        predicted.append(table["power"])
    for size in PLANNED:
        treatment = np.arange(2 * size) % 2
        curves = pick(pool, rng.normal(size=2 * size)) + treatment[:, None, None] * effect
        band = tate.estimate(curves, treatment, random_state=rng).band(n_draws=N_DRAWS)
        rejected.append(misses(band, 0))
    return {"predicted": np.transpose(predicted), "rejected": rejected}


def cells() -> Iterator[tuple[str, Callable]]:
    draws = {f"{count} sites": partial(draw_sites, count) for count in TYPICAL_SIZES}
    draws |= {f"{count} pairs": partial(draw_pairs, count) for count in (8, 40)}
    for name, draw in draws.items():
        yield name, partial(sites, draw)
    yield "30 sites as strata, with a curved confounder", confounded_sites
    yield "litters as a covariate, animals as clusters", litters
    yield "dilution series", dilutions
    for n in (20, 200):
        yield f"relative effect, {n} an arm", partial(relative, n)
    for name, draw in draws.items():
        yield f"{name} as a covariate alone", partial(site_as_covariate, draw)


def run(study: Study) -> Iterator[Row]:
    pool = np.stack([study.pools["CT"], study.betti], axis=1)[..., ::2]
    for name, experiment in cells():
        if study.wants(name):
            for measure, values in study.cell(name, partial(experiment, pool)).items():
                yield from percent(name, measure, values, KINDS)
    if study.wants(name := "planning"):
        runs = study.cell(f"{name} for a small effect", partial(planning, pool))
        for place, size in enumerate(PLANNED):
            predicted, rejected = runs["predicted"][:, place], runs["rejected"][:, place]
            error, title = np.abs(predicted - rejected.mean(axis=0)), f"{name} for {size} an arm"
            yield from percent(title, "power in the pool", rejected, KINDS)
            yield from percent(title, "power that pilots predict", predicted, KINDS)
            yield from percent(title, "a pilot's absolute error", error, KINDS)
            yield from percent(title, "pilots within 10 points", error <= 0.1, KINDS)
