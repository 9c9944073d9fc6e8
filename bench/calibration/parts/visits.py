"""Size, coverage and bias of visits, missing outcomes and smooth effects, with 500 units.

A latent score picks each curve from the sorted CT silhouettes. A run has a channel with no effect
and one with an effect, and the band must hold both. The naive analysis is `tate.estimate` on the
curves that exist at the last visit, with their rows' covariates; beside `along`, it is the average
effect. Bias is taken where the true effect peaks, in standard deviations of our estimate.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.interpolate import interp1d
from scipy.special import expit, ndtr

import tate
from bench.calibration.figures import Row, percent, standard_error
from bench.calibration.pools import by_shape
from bench.calibration.study import Study

N, POPULATION = 500, 400_000
STRIDE, FOLDS = (
    4,
    2,
)  # to save time: every fourth grid point, and two folds for the many fits of visits
SHIFT = 0.5  # of the latent score, whose spread is about 1


class Cohort(NamedTuple):
    """All have the axes (subjects, visits), and then `scores` has the two channels."""

    scores: np.ndarray
    treatment: np.ndarray
    covariates: np.ndarray
    seen: np.ndarray


def dropout(n: int, rng: np.random.Generator, given: int | None = None) -> Cohort:
    """30 % leave before the fourth visit: the treated after a high curve, controls after a low."""
    x = rng.normal(size=(n, 3))
    arm = (
        rng.random(n) < expit(0.6 * x[:, 0] - 0.4 * x[:, 1]) if given is None else np.full(n, given)
    )
    own, seen = rng.normal(size=(n, 4)), np.ones((n, 4), bool)
    for k in 1, 2, 3:
        own[:, k] = 0.8 * own[:, k - 1] + 0.6 * own[:, k]
    plain = 0.5 * x[:, :1] + 0.85 * own
    for k in 1, 2, 3:
        leaning = plain[:, k - 1] * np.where(arm, 1, -0.5)
        seen[:, k] = seen[:, k - 1] & (rng.random(n) > expit(leaning - 2.3))
    scores = np.stack([plain, plain + SHIFT * np.outer(arm, np.arange(4) / 3)], axis=2)
    return Cohort(scores, np.tile(arm[:, None], 4), np.tile(x[:, None], (4, 1)), seen)


def varying(n: int, rng: np.random.Generator, given: int | None = None) -> Cohort:
    """Treatment answers to a marker and the last curve, and lowers the next marker.

    A hidden frailty raises marker and curves. So the marker must be adjusted for, and yet
    conditioning on it makes earlier treatment look harmful (Robins, 1986).
    """
    age, frailty = rng.normal(size=(2, n))
    marker, treated, last, doses, visits = np.zeros(n), np.zeros(n), np.zeros(n), 0, []
    for k in range(3):
        marker = 0.4 * marker + 0.6 * frailty - 0.8 * treated + rng.normal(0, 0.6, n)
        leaning = 0.6 * marker + 0.3 * last + 0.3 * age + 1.2 * (2 * treated - 1) * (k > 0)
        treated = rng.random(n) < expit(leaning) if given is None else np.full(n, given)
        last, doses = 0.6 * frailty + 0.4 * age + rng.normal(0, 0.7, n), doses + treated
        scores = np.column_stack([last, last + SHIFT * (doses / 2 + marker / 2)])
        visits.append((scores, treated, np.column_stack([age, marker]), np.ones(n, bool)))
    return Cohort(*(np.stack(each, axis=1) for each in zip(*visits, strict=True)))


def one_visit(
    n: int, rng: np.random.Generator, given: int | None = None, at: float | None = None
) -> Cohort:
    """The effect rises with the first covariate, by which 30 % of the outcomes are missing."""
    x = rng.normal(size=(n, 3))
    x[:, 0] = x[:, 0] if at is None else at
    arm = (
        rng.random(n) < expit(0.4 * x[:, 0] + 0.5 * x[:, 1]) if given is None else np.full(n, given)
    )
    plain = 0.5 * x[:, 0] + 0.4 * x[:, 1] + rng.normal(0, 0.75, n)
    scores = np.column_stack([plain, plain + SHIFT * arm * (1 + np.tanh(1.5 * x[:, 0]))])
    seen = rng.random(n) > expit(x[:, 0] * np.where(arm, 1.2, 0.3) - 1.05)
    return Cohort(*(each[:, None] for each in (scores, arm, x, seen)))


def ranks(pool: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return (ndtr(scores) * (1 - 1e-12) * len(pool)).astype(int)


def true_effect(pool: np.ndarray, cohort: Callable, n: int = POPULATION) -> np.ndarray:
    """Of shape (visits, channels, T). Both treatments get the same random numbers."""
    rows = [ranks(pool, cohort(n, np.random.default_rng(0), given).scores) for given in (0, 1)]
    counts = [np.apply_along_axis(np.bincount, 0, each, minlength=len(pool)) for each in rows]
    return np.tensordot(counts[1] - counts[0], pool, axes=(0, 0)) / n


def visits(cohort: Callable, pool: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> dict:
    scores, treatment, covariates, seen = cohort(N, rng)
    curves, (subjects, visit) = pool[ranks(pool, scores)], seen.nonzero()
    given = curves[seen], treatment[seen], covariates[seen]
    result = tate.over_time(*given, subjects=subjects, visits=visit, folds=FOLDS, random_state=rng)
    kept = seen[:, -1] & (treatment == treatment[:, :1]).all(axis=1)
    given = curves[kept, -1], treatment[kept, -1], covariates[kept, -1]
    naive = tate.estimate(*given, folds=FOLDS, random_state=rng)
    bands = np.stack(list(result.band().values()), axis=1)
    return verdicts(result, bands, truth, result[visit.max()], naive) | {"lost": 1 - kept.mean()}


def missing(pool: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> dict:
    scores, arm, x, seen = (each[:, 0] for each in one_visit(N, rng))
    curves = np.where(seen[:, None, None], pool[ranks(pool, scores)], np.nan)
    effect = tate.estimate(curves, arm, x, observed=seen, random_state=rng)
    naive = tate.estimate(curves[seen], arm[seen], x[seen], folds=FOLDS, random_state=rng)
    return verdicts(effect, effect.band(joint=True), truth, effect, naive) | {
        "lost": 1 - seen.mean()
    }


def along(pool: np.ndarray, truth: Callable, rng: np.random.Generator) -> dict:
    """Bias is taken at the value 1."""
    scores, arm, x, _ = (each[:, 0] for each in one_visit(N, rng))
    effect = tate.estimate(pool[ranks(pool, scores)], arm, x, random_state=rng)
    result = effect.along(x[:, 0])
    lower, upper = bands = np.stack(list(result.band().values()), axis=1)
    found = verdicts(result, bands, truth(list(result)), result.at(1), effect, truth(1))
    return found | {"zero left the band": ((lower > 0) | (upper < 0))[:, 0].any()}


def verdicts(
    result, band, truth: np.ndarray, ours, naive, target: np.ndarray | None = None
) -> dict:
    target = truth[-1] if target is None else target
    peak = np.abs(target[1]).argmax()
    return {
        "rejected": result.test().reject[0],
        "covered": ((band[0] <= truth) & (truth <= band[1])).all(),
        "found": result.test().reject[1],
        "warned": any(notice.warns for notice in result.notices),
        "bias": (ours.estimate - target)[:, peak],
        "naive bias": (naive.estimate - target)[:, peak],
    }


def smooth_truth(pool: np.ndarray) -> Callable:
    values = np.linspace(-2.5, 2.5, 21)
    cohorts = (partial(one_visit, at=value) for value in values)
    effects = [true_effect(pool, cohort, POPULATION // 5)[0] for cohort in cohorts]
    return interp1d(values, effects, "cubic", axis=0)


CELLS = {
    "four visits, dropout by the last curve, 2 folds": (partial(visits, dropout), dropout),
    "three visits, treatment answers to what it changed, 2 folds": (
        partial(visits, varying),
        varying,
    ),
    "outcomes missing by a covariate": (missing, one_visit),
    "along a covariate": (along, None),
}


def run(study: Study) -> Iterator[Row]:
    for name, (experiment, cohort) in CELLS.items():
        if not study.wants(name):
            continue
        pool = by_shape(study.slices)[:, ::STRIDE]
        truth = true_effect(pool, cohort) if cohort else smooth_truth(pool)
        cell = study.cell(name, partial(experiment, pool, truth))
        spread = cell["bias"].std(axis=0)
        for measure, values in cell.items():
            if "bias" not in measure:
                yield from percent(name, measure, values)
                continue
            for channel, errors in zip(
                ("no effect", "an effect"), (values / spread).T, strict=True
            ):
                figures = f"{errors.mean():.2f}", f"{standard_error(errors):.2f}"
                yield Row(name, f"{measure} with {channel}, SD", "", len(errors), *figures)
