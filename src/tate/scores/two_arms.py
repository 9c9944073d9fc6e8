"""Cross-fit the models, and turn their held-out predictions into each arm's scores."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tate._arrays import Floats, chunks, divide
from tate.inputs.covariates import Covariates
from tate.inputs.sample import Sample
from tate.models.folds import Split
from tate.models.nuisance import fit_outcome, fit_propensity

THREADS_PAY_FROM = 10_000  # units; smaller default fits only contend for the interpreter


@dataclass(frozen=True, eq=False)
class Plan:
    """What to estimate, and with which models. None stands for a default model."""

    method: str
    estimand: str
    known: Floats | None
    classifier: Any
    regressor: Any
    clip: float

    @property
    def fits_propensity(self) -> bool:
        return self.method != "plugin" and self.known is None

    @property
    def fits_outcome(self) -> bool:
        return self.method != "ipw"

    @property
    def learners(self) -> list[Any]:
        """The user's models among those that are fitted."""
        pairs = (self.classifier, self.fits_propensity), (self.regressor, self.fits_outcome)
        return [learner for learner, fitted in pairs if fitted and learner is not None]

    def clipped(self, chance: Floats) -> Floats:
        # The effect on the treated never divides by a small propensity.
        return np.clip(chance, self.clip if self.estimand == "ate" else 0, 1 - self.clip)


@dataclass(frozen=True, eq=False)
class CrossFit:
    """Averages over the splits. An arm's mean curve is the weighted sum of scores over `mass`."""

    treated: Floats
    control: Floats
    mass: Floats
    propensity: Floats | None
    outcome_r2: Floats | None
    unadjusted: Floats


def arm_weights(sample_arm: Any, chance: Floats, estimand: str) -> Floats:
    """Return the weight that makes each unit's arm resemble the target population."""
    own = np.where(sample_arm, chance, 1 - chance)
    return (
        divide(np.ones(1), own)
        if estimand == "ate"
        else np.where(sample_arm, 1, divide(chance, own))
    )


def cross_fit(
    sample: Sample, covariates: Covariates, plan: Plan, splits: list[Split], seed: int, n_jobs: int
) -> CrossFit:
    n, shape = len(sample), sample.values.shape[1:]
    repeats = sum(len(test) for _, test in splits) // n
    target = np.ones(n) if plan.estimand == "ate" else sample.arm.astype(np.float64)
    modelled = [False, True] if plan.estimand == "ate" else [False]
    means, constant = _describe(sample)
    scores = {arm: np.zeros((n, *shape)) for arm in (False, True)}
    propensity = np.zeros(n)
    errors = np.zeros((2, shape[0]))

    def fit(number: int) -> tuple[Any, Any]:
        given = sample, covariates, splits[number][0], seed + number
        return (
            fit_propensity(plan.classifier, *given, plan.estimand)
            if plan.fits_propensity
            else None,
            fit_outcome(plan.regressor, *given, modelled) if plan.fits_outcome else None,
        )

    threads = n_jobs if plan.learners or n >= THREADS_PAY_FROM else 1
    for number, (chance_of, curves_of) in enumerate(_in_order(fit, len(splits), threads)):
        test = splits[number][1]
        for units in (test[part] for part in chunks(len(test), max(100, shape[0] * shape[1]))):
            observed, received = sample.curves(units), sample.arm[units]
            balance = np.zeros(len(units))
            if plan.method != "plugin":
                chance = chance_of(units) if plan.known is None else plan.known[units]
                propensity[units] += chance / repeats
                balance = _balancing_weights(sample, plan, units, chance)
            for arm, total in scores.items():
                own = received == arm
                if curves_of is None:
                    expected = np.zeros_like(observed)
                elif arm in modelled:
                    # Where all curves agree, a model's error must not pass for an effect.
                    expected = np.where(constant, observed, curves_of(units, arm))
                    for error, guess in zip(errors, (expected[own], means[arm]), strict=True):
                        miss = observed[own] - guess
                        error += sample.weights[units[own]] @ np.einsum("ict,ict->ic", miss, miss)
                else:
                    expected = observed
                # target * expected + weight * (observed - expected), in fewer passes
                weight = balance * own
                score = expected * ((target[units] - weight) / repeats)[:, None, None]
                score += observed * (weight / repeats)[:, None, None]
                total[units] += score

    if plan.fits_outcome:
        for total in scores.values():
            total[:, constant] = target[:, None] * sample.curves(slice(1))[:, constant]
    explained = divide(errors[1] - errors[0], errors[1]) * ~constant.all(axis=1)
    return CrossFit(
        treated=scores[True],
        control=scores[False],
        mass=target,
        propensity=None if plan.method == "plugin" else propensity,
        outcome_r2=explained if plan.fits_outcome else None,
        unadjusted=np.where(constant, 0, means[True] - means[False]),
    )


def _balancing_weights(sample: Sample, plan: Plan, units: Any, chance: Floats) -> Floats:
    arm, clipped = sample.arm[units], plan.clipped(chance)
    impossible = np.where(arm, (clipped <= 0) & (plan.estimand == "ate"), clipped >= 1)
    if impossible.any():
        raise ValueError(
            f"the propensity model gives unit {sample.rows.kept[units[impossible.argmax()]]} no "
            "chance of the arm that it is in; use a larger clip, such as 0.01"
        )
    return arm_weights(arm, clipped, plan.estimand)


def _describe(sample: Sample) -> tuple[dict[bool, Floats], Any]:
    """Return each arm's plain mean curve, and where every unit has the same value."""
    first = sample.curves(slice(1))[0]
    shares = np.array([~sample.arm, sample.arm]) * sample.weights
    shares /= shares.sum(axis=1, keepdims=True)
    means, constant = np.zeros((2, *first.shape)), np.ones(first.shape, dtype=bool)
    for part in chunks(len(sample), first.size):
        curves = sample.curves(part)
        means += np.tensordot(shares[:, part], curves, axes=1)
        constant &= (curves == first).all(axis=0)
    return {False: means[0], True: means[1]}, constant


def _in_order(work: Callable[[int], Any], count: int, n_jobs: int) -> Iterator[Any]:
    """Yield ``work(0), work(1), ...``, with at most one result for each thread waiting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(count, n_jobs if n_jobs > 0 else max(1, (cores or 1) + 1 + n_jobs))
    if threads == 1:
        yield from map(work, range(count))
        return
    configure = None
    if sklearn := sys.modules.get("sklearn"):  # its settings belong to a thread
        configure = partial(sklearn.set_config, **sklearn.get_config())
    with ThreadPoolExecutor(threads, initializer=configure) as pool:
        pending = [pool.submit(work, number) for number in range(threads)]
        for number in range(threads, count + threads):
            result = pending.pop(0).result()
            if number < count:
                pending.append(pool.submit(work, number))
            yield result
