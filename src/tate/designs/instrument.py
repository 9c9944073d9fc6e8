"""The effect among compliers: the instrument's effect on the curves, over that on the treatment."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate.designs.arms import ArmsFit
from tate.designs.plan import Plan
from tate.designs.weighting import Weighting
from tate.inference.bands import Inference
from tate.inference.influence import Contrast, Mean
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.results.compliers import ComplierEffect, measure_strength, weakness
from tate.results.effect import Effect


def among_compliers(
    assignment: Effect, plan: Plan, fit: ArmsFit, received: dict[str, Any]
) -> ComplierEffect:
    """`received` holds the fields of `Effect` that describe the treatment as it was taken."""
    assert fit.held.exposure is not None
    stage = _first_stage(plan.fit.sample, fit.held.exposure, fit.weighting)
    ratio = _ratio(assignment._inference.contrasts[0], stage)
    uptake = Inference((stage,), plan.seed)
    caveat = weakness(uptake)
    notices = plan.notices + ((caveat,) if caveat else ())
    diagnostics = replace(
        fit.diagnostics,
        _notices=notices,
        _first_stage={"compliers": stage.value.item(), "strength": measure_strength(uptake)},
    )
    fields = vars(assignment) | received
    fields |= vars(replace(plan, notices=notices).curve("effect among compliers", ratio))
    fields |= {"estimand": "complier", "treated_mean": None, "control_mean": None}
    fields |= {"_caveat": caveat, "diagnostics": diagnostics}
    return ComplierEffect(**fields, assignment=assignment, _uptake=uptake)


def _first_stage(sample: Sample, exposure: Floats, weighting: Weighting) -> Contrast:
    """Return the instrument's effect on the chance of treatment, as a curve of one point."""
    expected, own = np.clip(exposure[..., 0], 0, 1), sample.arm[:, None] == [0, 1]
    scores = (expected + own * weighting.balance * (sample.exposure[0] - expected)).mean(axis=0)
    ones = np.ones(len(sample))
    without, within = (Mean(s[:, None, None], ones, sample.weights) for s in scores.T)
    return Contrast((within,), (without,), (own[:, 1], own[:, 0]), sample.grouping)


def _ratio(assignment: Contrast, uptake: Contrast) -> Contrast:
    """Divide the effect of `assignment` by the first stage, whose scores become the mass."""
    if abs(uptake.value.item()) < 1e-10:
        reason = "the instrument does not change the share that is treated, so no one complies"
        raise InputError(reason, argument="instrument")
    mass = (uptake.plus[0].scores - uptake.minus[0].scores).ravel()
    plus, minus = (replace(side[0], mass=mass) for side in (assignment.plus, assignment.minus))
    return replace(assignment, plus=(plus,), minus=(minus,))
