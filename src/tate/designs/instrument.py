"""The effect among compliers: the instrument's effect on the curves, over that on the treatment."""

from dataclasses import replace
from typing import Any

from tate.designs.arms import ArmsFit
from tate.designs.plan import Plan
from tate.inference.bands import Inference
from tate.inference.influence import Contrast
from tate.inputs.notices import InputError
from tate.results.compliers import ComplierEffect, measure_strength, weakness
from tate.results.effect import Effect


def among_compliers(
    assignment: Effect, plan: Plan, fit: ArmsFit, received: dict[str, Any]
) -> ComplierEffect:
    """`received` holds the fields of `Effect` that describe the treatment as it was taken."""
    assigned = assignment._inference.contrasts[0]
    stage = Contrast((fit.uptake[1],), (fit.uptake[0],), assigned.groups, assigned.grouping)
    ratio = _ratio(assigned, stage)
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


def _ratio(assignment: Contrast, uptake: Contrast) -> Contrast:
    """Divide the effect of `assignment` by the first stage, whose scores become the mass."""
    if abs(uptake.value.item()) < 1e-10:
        reason = "the instrument does not change the share that is treated, so no one complies"
        raise InputError(reason, argument="instrument")
    mass = (uptake.plus[0].scores - uptake.minus[0].scores).ravel()
    plus, minus = (replace(side[0], mass=mass) for side in (assignment.plus, assignment.minus))
    return replace(assignment, plus=(plus,), minus=(minus,))
