"""Each arm's mean in a study with strata or few clusters, by one weighted regression.

A unit's weight is the inverse of its chance of its arm, scaled so that in each stratum every arm
stands for the whole of it. Without covariates the effect is then the strata's differences of
means, averaged by the strata's sizes. With them it is doubly robust (Kang and Schafer, 2007).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tate.designs.plan import Plan
from tate.designs.weighting import Weighting, stabilise, weigh
from tate.designs.within import explained, without_baseline
from tate.inference.influence import Arm, Mean, SharedMean
from tate.inference.least_squares import Design, Fit
from tate.inputs.arrays import Floats, divide
from tate.inputs.grouping import sum_by
from tate.inputs.sample import Sample
from tate.models.held_out import Additive

RAKING_STEPS = 20


@dataclass(frozen=True, eq=False)
class Regressed:
    """`predicted` are the model's chances, and `chances` those that fit each stratum's arms.

    `uptake` are the means of the sample's exposure, if it has one. `common` adds to every mean.
    """

    means: list[Mean]
    common: list[Mean]
    uptake: list[Mean]
    predicted: Floats
    chances: Floats
    weighting: Weighting
    r2: Floats
    squares: tuple[Floats, Floats]


def regress_arms(plan: Plan, estimand: str, clip: float) -> Regressed:
    assert plan.within is not None
    sample, n_arms = plan.fit.sample, len(plan.fit.sample.levels)
    predicted, expected, taken = _predict(plan)
    is_fitted = plan.within.is_modelled and plan.fit.models.known is None
    chances = _rake(predicted, sample)
    weighting = weigh(sample, chances[None], estimand, clip * is_fitted, is_known=True)
    mass, balance = weighting.target[0], stabilise(sample, weighting, is_fitted).balance[0]

    strata, weights = sample.grouping.stratum_of, sample.weights * sample.own(balance)
    cells = strata * n_arms + sample.arm
    totals = sum_by(strata, sample.weights * mass)[strata]
    if not strata.any():  # where any scale gives the same means, let every unit keep its say
        totals = sum_by(cells, sample.weights)[cells]
    weights = weights * totals / sum_by(cells, weights)[cells]
    design = plan.within.design
    design = replace(design, grouping=replace(design.grouping, weights=weights))

    curves = sample.curves(slice(None))
    is_additive, common = plan.fit.models.is_additive, []
    rest = curves - expected[0 if is_additive else sample.arm, np.arange(len(sample))]
    rest = without_baseline(rest, sample, design)
    if is_additive:
        *means, shared = _shared_means(design, sample, rest, expected[0])
        common.append(shared)
    else:
        means = _means(design, sample, rest, expected, mass)
    uptake = []
    if sample.exposure:
        rest = sample.exposure[0][..., None] - taken[sample.arm, np.arange(len(sample))]
        uptake = _means(design, sample, rest, taken, mass)

    # What each unit counts for in the end, when its arm is set against the first or the second.
    fits = [mean.fit for mean in means if mean.fit]
    factors = np.column_stack([f.factor - fits[not arm].factor for arm, f in enumerate(fits)])
    members = sample.arm[:, None] == np.arange(n_arms)
    typical = Weighting(mass, weighting.chances[0], np.where(members, factors, balance))
    arms = map(Arm, members.T, typical.chances.T, typical.balance.T)
    errors = fits[0].errors
    unit, free = np.abs(errors).max(axis=(0, 2)), len(sample) - strata.max() - 1
    squares: Any = (divide(errors, unit[:, None]) ** 2).astype(np.float32)
    return Regressed(
        [replace(mean, arm=arm) for mean, arm in zip(means, arms, strict=True)],
        common,
        uptake,
        predicted,
        np.where(chances == 0, typical.chances, chances),  # a missing arm is not clipped
        typical,
        explained(curves, errors, design),
        (squares, unit * np.sqrt(len(sample) / max(free - design.basis.shape[1], 1))),
    )


def _predict(plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Return the chances, and by arm the expected curves and exposure.

    Without models every unit expects the first one's curve, so that equal curves leave exactly 0.
    The arms of an additive model share one row, since the regression finds their levels.
    """
    sample, known = plan.fit.sample, plan.fit.models.known
    n, n_arms = len(sample), len(sample.levels)
    expected = sample.zeros(1 if plan.fit.models.is_additive else n_arms)
    taken = np.zeros((n_arms, n, 1, 1))
    if plan.within and not plan.within.is_modelled:
        shares = np.tile(sum_by(sample.arm, sample.weights) / sample.weights.sum(), (n, 1))
        expected += sample.curves(slice(1))
        return shares if known is None else known, expected, taken
    held = plan.predict()[0]
    assert held.chances is not None
    for run in held.runs:
        by_arm = {0: run.expected.common} if isinstance(run.expected, Additive) else run.expected
        for arm, curves in by_arm.items():
            expected[arm, run.units] += curves / held.repeats
    if held.exposure is not None:
        taken = held.exposure.mean(axis=0).swapaxes(0, 1)[..., None].clip(0, 1)
    return held.chances.mean(axis=0), expected, taken


def _means(
    design: Design, sample: Sample, rest: Floats, expected: Floats, mass: Floats
) -> list[Mean]:
    """Turn each arm's `expected` values into its scores, in place."""
    errors, means = design.residuals(rest), []
    for arm, scores in enumerate(expected):
        added, fit = design.arm_mean(arm, rest, errors, sample.weights, mass)
        scores *= mass[:, None, None]
        scores += added
        means.append(Mean(scores, mass, sample.weights, in_sample=True, fit=fit))
    return means


def _shared_means(design: Design, sample: Sample, rest: Floats, expected: Floats) -> list[Mean]:
    """As `_means` over all units, with one array for all arms. The last mean is common to them."""
    errors, effects, mass = design.residuals(rest), design.effects(rest), np.ones(len(sample))
    expected += rest - errors - effects[sample.arm]
    overall = np.average(expected, axis=0, weights=sample.weights)
    means: list[Mean] = []
    for arm, effect in enumerate(effects):
        fit = Fit(design, design.arm_factor(arm, sample.weights, mass), errors, arm)
        fields = errors, mass, sample.weights, None, True, fit
        means.append(SharedMean(*fields, level=overall + effect, factors=fit.factor))
    return [*means, Mean(expected - overall, mass, sample.weights)]


def _rake(chances: Floats, sample: Sample) -> Floats:
    """Scale the odds in each stratum until its chances add up to its arms' sizes."""
    strata, weights = sample.grouping.stratum_of, sample.weights[:, None]
    sizes = sum_by(strata, weights * (sample.arm[:, None] == np.arange(chances.shape[1])))
    chances = np.maximum(chances, 1e-6)
    for _ in range(RAKING_STEPS):
        chances = chances * divide(sizes, sum_by(strata, weights * chances))[strata]
        chances /= chances.sum(axis=1, keepdims=True)
    return chances
