"""The effect among compliers: the instrument's effect on the curves, over that on the treatment."""

from dataclasses import replace

import numpy as np

from tate.inference.influence import Contrast, Mean
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError, Note
from tate.inputs.sample import Sample
from tate.scores.augmented import Weighting


def first_stage(sample: Sample, exposure: Floats, weighting: Weighting) -> Contrast:
    """Return the instrument's effect on the chance of treatment, as a curve of one point."""
    expected, own = np.clip(exposure[..., 0], 0, 1), sample.arm[:, None] == [0, 1]
    scores = (expected + own * weighting.balance * (sample.exposure[0] - expected)).mean(axis=0)
    ones = np.ones(len(sample))
    without, within = (Mean(s[:, None, None], ones, sample.weights) for s in scores.T)
    return Contrast((within,), (without,), (own[:, 1], own[:, 0]), sample.clusters)


def among_compliers(assignment: Contrast, uptake: Contrast) -> Contrast:
    """Divide the effect of `assignment` by the first stage, whose scores become the mass."""
    if abs(uptake.value.item()) < 1e-10:
        reason = "the instrument does not change the share that is treated, so no one complies"
        raise InputError(Note(reason, argument="instrument"))
    mass = (uptake.plus[0].scores - uptake.minus[0].scores).ravel()
    plus, minus = (replace(side[0], mass=mass) for side in (assignment.plus, assignment.minus))
    return replace(assignment, plus=(plus,), minus=(minus,))
