"""Each arm's mean curve, by augmented inverse weighting (Robins, Rotnitzky and Zhao, 1994)."""

import numpy as np

from tate.designs.weighting import Weighting
from tate.inference.influence import Arm, Contrast, Mean, SharedMean
from tate.inputs.arrays import Floats, chunks, divide
from tate.inputs.grouping import Grouping, sum_by
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.models.held_out import Additive, HeldOut


def arm_means(
    sample: Sample,
    held: HeldOut,
    weighting: Weighting,
    typical: Weighting | None,
    centred: bool,
    in_sample: bool,
) -> list[Contrast]:
    """Average ``target * expected + balance * (observed - expected)`` over the repeats.

    The second term counts in a unit's own arm alone. An arm with no model expects 0. `typical`
    weighs by each unit's mean chances over the repeats, and is None if there are no chances.
    `centred` moves each arm's mean residual into what is expected. The mean is then Hájek's,
    whatever the surplus, and the scores give its influence values.
    """
    constant, totals = sample.constant, sample.zeros(len(sample.levels))
    counts = _own_weights(sample, weighting)
    shifts, modelled = np.zeros((len(totals), *constant.shape)), False
    for run in held.runs:
        target = weighting.target[run.repeat, run.units, None, None] / held.repeats
        weights, modelled = counts[run.repeat, run.units] / held.repeats, bool(run.expected)
        for arm, total in enumerate(totals):
            own = np.flatnonzero(sample.arm[run.units] == arm)
            expected = run.expected[arm] if arm in run.expected else np.zeros_like(run.observed)
            residuals = run.observed[own] - expected[own]
            residuals *= weights[own, None, None]
            if centred and arm in run.expected:
                shifts[arm] += np.tensordot(sample.weights[run.units[own]], residuals, axes=1)
            score = expected * target
            score[own] += residuals
            total[run.units] = score if held.repeats == 1 else score + total[run.units]

    mass, means = weighting.target.mean(axis=0), []
    for arm, total in enumerate(totals):
        weight = counts.mean(axis=0) * (sample.arm == arm)
        spare, shift = mass - weight, divide(shifts[arm], sample.weights @ weight)
        for part in chunks(len(sample), constant.size):
            if centred:
                total[part] += spare[part, None, None] * shift
            if modelled:
                total[part, constant] = mass[part, None] * sample.arm_means[0][constant]
        means.append(Mean(total, mass, sample.weights, _stand_ins(sample, typical, arm), in_sample))
    return as_contrasts(sample, sample.grouping, means)


def additive_means(
    sample: Sample, held: HeldOut, weighting: Weighting, typical: Weighting | None
) -> list[Contrast]:
    """As `arm_means` over all units, where an arm expects a common g(x) plus its own level.

    That level is Hájek's mean of y - g(x) in the arm. In a difference of arms g cancels, and only
    their own units have any influence.
    """
    common, residuals = sample.zeros(2)
    counts, size = _own_weights(sample, weighting), sample.constant.size
    levels = np.zeros((len(sample.levels), *sample.constant.shape))
    overall = np.zeros_like(levels[0])
    for run in held.runs:
        assert isinstance(run.expected, Additive)
        weights, expected = sample.weights[run.units], run.expected.common / held.repeats
        left = (run.observed / held.repeats - expected) * counts[run.repeat, run.units, None, None]
        common[run.units] += expected
        residuals[run.units] += left
        sums = sum_by(sample.arm[run.units], weights[:, None, None] * left)
        levels[: len(sums)] += sums
        overall += np.tensordot(weights / sample.weights.sum(), expected, axes=1)
    weight, mass = counts.mean(axis=0), np.ones(len(sample))
    levels /= sum_by(sample.arm, sample.weights * weight)[:, None, None]
    for part in chunks(len(sample), size):
        residuals[part] -= weight[part, None, None] * levels[sample.arm[part]]
        common[part] = (common[part] - overall) * ~sample.constant
    means: list[Mean] = [
        SharedMean(
            *(residuals, mass, sample.weights, _stand_ins(sample, typical, arm), True),
            level=level + overall,
            factors=sample.arm == arm,
        )
        for arm, level in enumerate(levels)
    ]
    return as_contrasts(sample, sample.grouping, means, Mean(common, mass, sample.weights))


def _own_weights(sample: Sample, weighting: Weighting) -> Floats:
    """Return the factor of each unit's residual, of shape (repeats, n)."""
    # A weight that would be infinite comes as 0.
    chance, balance = sample.own(weighting.chances), sample.own(weighting.balance)
    impossible = ((chance == 0) & (balance == 0)).any(axis=0)
    if impossible.any():
        reason = "the propensity model gives some units no chance of the arm that they are in"
        units = sample.rows.kept[impossible]
        advice = "use a larger clip, such as 0.01"
        raise InputError(reason, advice, units=units, argument="clip", value=0.01)
    return balance * np.broadcast_to(weighting.surplus, len(sample.levels))[sample.arm]


def _stand_ins(sample: Sample, typical: Weighting | None, arm: int) -> Arm | None:
    if typical is None:
        return None
    return Arm(sample.arm == arm, typical.chances[:, arm], typical.balance[:, arm])


def as_contrasts(
    sample: Sample, grouping: Grouping, means: list[Mean], *common: Mean
) -> list[Contrast]:
    """Return each arm's mean as a contrast of its own."""
    others = [tuple(other for other in means if other is not mean) for mean in means]
    return [
        Contrast((mean, *common), (), (sample.arm == arm,), grouping, others=others[arm])
        for arm, mean in enumerate(means)
    ]
