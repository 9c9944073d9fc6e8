"""A treated arm against a control arm: whom the effect is averaged over."""

import numpy as np

from tate.inputs.arrays import Floats, divide
from tate.inputs.notices import InputError, Note
from tate.inputs.sample import Sample
from tate.scores.augmented import Weighting, weigh_everyone

ESTIMANDS = {
    "ate": "average treatment effect",
    "att": "average effect on the treated",
    "overlap": "average effect where the arms overlap",
}


def weigh(sample: Sample, chances: Floats, estimand: str, clip: float, is_known: bool) -> Weighting:
    """Return the weights that make each arm resemble the population that `estimand` names."""
    if estimand == "ate":
        return weigh_everyone(chances, clip)
    if estimand == "overlap":
        # Nothing is divided, so nothing is clipped. (A - π)² has the mean π(1 - π), and unlike it
        # does not pass on the error of a fitted π.
        target = chances.prod(axis=-1) if is_known else (1 - sample.own(chances)) ** 2
        if not all(chances[..., sample.arm == arm, 1 - arm].any() for arm in (0, 1)):
            reason = "the propensity model tells the arms apart with certainty, so none overlap"
            advice = "check that no covariate was measured after treatment, or stands for it"
            raise InputError(Note(reason, advice, argument="covariates"))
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
