"""A treated arm against a control arm: whom the effect is averaged over."""

import numpy as np

from tate._arrays import Floats, divide
from tate.inputs.sample import Sample
from tate.scores.augmented import Weighting, weigh_everyone

ESTIMANDS = {"ate": "average treatment effect", "att": "average effect on the treated"}


def weigh(sample: Sample, chances: Floats, estimand: str, clip: float) -> Weighting:
    """Return the weights that make each arm resemble the population that `estimand` names."""
    if estimand == "ate":
        return weigh_everyone(_both(np.clip(chances[..., 1], clip, 1 - clip)), 0)
    # The effect on the treated never divides by a small propensity.
    chance = np.minimum(chances[..., 1], 1 - clip)
    balance = np.stack([divide(chance, 1 - chance), np.ones_like(chance)], axis=-1)
    return Weighting(np.broadcast_to(sample.arm * 1.0, chance.shape), _both(chance), balance)


def weigh_nothing(sample: Sample, repeats: int, estimand: str) -> Weighting:
    """Return the plug-in's weights: no residual counts, but for the treated in their own mean."""
    shape, on_treated = (repeats, len(sample)), estimand == "att"
    target = np.broadcast_to(sample.arm * 1.0 if on_treated else 1.0, shape)
    balance = np.broadcast_to([0.0, on_treated], (*shape, 2))
    return Weighting(target, np.broadcast_to(0.5, (*shape, 2)), balance)


def _both(chance: Floats) -> Floats:
    return np.stack([1 - chance, chance], axis=-1)
