"""The weights that make each arm resemble the population that an estimand names."""

from dataclasses import dataclass, replace

import numpy as np

from tate.inputs.arrays import Floats, divide
from tate.inputs.sample import Sample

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


def _weigh_everyone(chances: Floats, clip: float) -> Weighting:
    clipped = np.clip(chances, clip, 1 - clip)
    if chances.shape[-1] == 2:
        clipped[..., 0] = 1 - clipped[..., 1]
    return Weighting(np.ones(chances.shape[:-1]), clipped, divide(np.ones(1), clipped))


def stabilise(sample: Sample, weighting: Weighting, fitted: bool) -> Weighting:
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
        sizes = sample.count_arms()
        balance = np.minimum(balance, (TRUNCATION * np.sqrt(sizes) * mass / own.sum(0))[:, None])
    sums = (balance * own).sum(1)
    surplus = np.maximum(divide(sums, mass).mean(axis=0), 1) if fitted else 1.0
    return replace(weighting, balance=balance * divide(mass, sums)[:, None], surplus=surplus)


def weigh(sample: Sample, chances: Floats, estimand: str, clip: float, is_known: bool) -> Weighting:
    """Return the weights that make each arm resemble the population that `estimand` names."""
    if estimand == "ate":
        return _weigh_everyone(chances, clip)
    if estimand == "overlap":
        # Nothing is divided, so nothing is clipped. (A - π)² has the mean π(1 - π), and unlike it
        # does not pass on the error of a fitted π.
        target = chances.prod(axis=-1) if is_known else (1 - sample.own(chances)) ** 2
        return Weighting(target, chances, chances[..., ::-1])
    # The effect on the treated never divides by a small propensity.
    chance = np.minimum(chances[..., 1], 1 - clip)
    balance = np.stack([divide(chance, 1 - chance), np.ones_like(chance)], axis=-1)
    return Weighting(
        np.broadcast_to(sample.arm * 1.0, chance.shape),
        np.stack([1 - chance, chance], axis=-1),
        balance,
    )


def weigh_nothing(sample: Sample, repeats: int, estimand: str) -> Weighting:
    """Return the plug-in's weights: no residual counts, but for the treated in their own mean."""
    shape, on_treated = (repeats, len(sample)), estimand == "att"
    target = np.broadcast_to(sample.arm * 1.0 if on_treated else 1.0, shape)
    balance = np.zeros((*shape, len(sample.levels)))
    balance[..., 1] = on_treated
    return Weighting(target, np.broadcast_to(1 / len(sample.levels), balance.shape), balance)
