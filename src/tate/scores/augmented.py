"""Each arm's mean curve by augmented inverse weighting, on which the designs with arms build."""

from dataclasses import dataclass, replace

import numpy as np

from tate.inference.influence import Arm, Contrast, Mean
from tate.inputs.arrays import Floats, chunks, divide
from tate.inputs.notices import InputError, Note
from tate.inputs.sample import Sample, count_independent
from tate.models.held_out import HeldOut

TRUNCATION = 2


@dataclass(frozen=True, eq=False)
class Weighting:
    """How the arms are made to resemble the target population. Leading axes are repeats.

    `target`, of shape (..., n), is each unit's mass in that population. `chances`, after clipping,
    and `balance`, the weight that a unit would have in each arm, have the shape (..., n, arms).
    An arm's residuals count `surplus` times in its influence values, and once in its mean.
    """

    target: Floats
    chances: Floats
    balance: Floats
    surplus: Floats | float = 1.0


def weigh_everyone(chances: Floats, clip: float) -> Weighting:
    clipped = np.clip(chances, clip, 1 - clip)
    if chances.shape[-1] == 2:
        clipped[..., 0] = 1 - clipped[..., 1]
    return Weighting(np.ones(chances.shape[:-1]), clipped, divide(np.ones(1), clipped))


def steady(sample: Sample, weighting: Weighting, fitted: bool) -> Weighting:
    """Scale each arm's weights to sum to the population's mass, as Hájek's estimator does.

    Before that, `fitted` ones are held to a multiple of their expected mean that grows as the root
    of the arm's size (Ionides, 2008). A weight beyond it is more often noise than truth.

    Held-out weights sum to more than the mass as far as their model errs. Scaling does not remove
    that error from the estimate, so it must not remove it from the standard error.
    """
    members = sample.arm[:, None] == np.arange(len(sample.levels))
    mass, own = (weighting.target @ sample.weights)[:, None], members * sample.weights[:, None]
    balance = weighting.balance
    if fitted:
        sizes = [count_independent(arm, sample.clusters) for arm in members.T]
        balance = np.minimum(balance, (TRUNCATION * np.sqrt(sizes) * mass / own.sum(0))[:, None])
    sums = (balance * own).sum(1)
    surplus = np.maximum(divide(sums, mass).mean(axis=0), 1) if fitted else 1.0
    return replace(weighting, balance=balance * divide(mass, sums)[:, None], surplus=surplus)


def arm_means(
    sample: Sample,
    held: HeldOut,
    weighting: Weighting,
    typical: Weighting | None,
    centred: bool,
    in_sample: bool,
) -> list[Mean]:
    """Average ``target * expected + balance * (observed - expected)`` over the repeats.

    The second term counts in a unit's own arm alone. An arm with no model expects 0. `typical`
    weighs by each unit's mean chances over the repeats, and is None if there are no chances.
    `centred` moves each arm's mean residual into what is expected. The mean is then Hájek's,
    whatever the surplus, and the scores give its influence values.
    """
    # A weight that would be infinite comes as 0.
    chance, balance = sample.own(weighting.chances), sample.own(weighting.balance)
    impossible = ((chance == 0) & (balance == 0)).any(axis=0)
    if impossible.any():
        reason = "the propensity model gives some units no chance of the arm that they are in"
        units = sample.rows.kept[impossible]
        advice = "use a larger clip, such as 0.01"
        raise InputError(Note(reason, advice, units=units, argument="clip", value=0.01))

    constant, repeats = sample.constant, held.repeats
    totals = [np.zeros((len(sample), *constant.shape)) for _ in sample.levels]
    shifts, modelled = np.zeros((len(totals), *constant.shape)), False
    counts = weighting.balance * weighting.surplus
    for run in held.runs:
        target, modelled = weighting.target[run.turn, run.units], bool(run.expected)
        for arm, total in enumerate(totals):
            weight = counts[run.turn, run.units, arm] * (sample.arm[run.units] == arm)
            score = run.observed * (weight / repeats)[:, None, None]
            if arm in run.expected:
                score += run.expected[arm] * ((target - weight) / repeats)[:, None, None]
                if centred:
                    counted = sample.weights[run.units] * weight / repeats
                    shifts[arm] += np.tensordot(counted, run.observed - run.expected[arm], axes=1)
            total[run.units] += score

    mass = weighting.target.mean(axis=0)
    means = []
    for arm, total in enumerate(totals):
        if centred:
            weight = counts[..., arm].mean(axis=0) * (sample.arm == arm)
            spare, shift = mass - weight, divide(shifts[arm], sample.weights @ weight)
            for part in chunks(len(sample), constant.size):
                total[part] += spare[part, None, None] * shift
        if modelled:
            total[:, constant] = mass[:, None] * sample.curves(slice(1))[:, constant]
        stand_ins = None
        if typical is not None:
            stand_ins = Arm(sample.arm == arm, typical.chances[:, arm], typical.balance[:, arm])
        means.append(Mean(total, mass, sample.weights, stand_ins, in_sample))
    return means


def own_means(sample: Sample, means: list[Mean]) -> list[Contrast]:
    """Return each arm's mean as a contrast of its own."""
    others = [tuple(other for other in means if other is not mean) for mean in means]
    return [
        Contrast((mean,), (), (sample.arm == arm,), sample.clusters, others=others[arm])
        for arm, mean in enumerate(means)
    ]


def difference(first: Contrast, second: Contrast) -> Contrast:
    """Return one arm's mean less another's."""
    one, other, odds = first.plus[0].arm, second.plus[0].arm, None
    if one is not None and other is not None:
        chance = np.clip(divide(one.chance, one.chance + other.chance), 1e-6, 1 - 1e-6)
        odds = one.members * (chance / (1 - chance)) + other.members * ((1 - chance) / chance)
    return Contrast(first.plus, second.plus, first.groups + second.groups, first.clusters, odds)
