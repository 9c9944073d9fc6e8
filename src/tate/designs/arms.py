"""The steps that the designs with arms share: from their models to each arm's mean."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from tate.designs.diagnose import diagnose
from tate.designs.overlap import check_overlap
from tate.designs.plan import Plan, choose
from tate.designs.weighting import Weighting, stabilise, weigh, weigh_nothing
from tate.inference.influence import Arm, Contrast, Mean, difference
from tate.inputs.arrays import Floats, chunks, divide
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.inputs.treatment import read_known_chances
from tate.models.held_out import HeldOut
from tate.models.nuisance import Models
from tate.results.diagnostics import Diagnostics


@dataclass(frozen=True, eq=False)
class ArmsFit:
    """Each arm's mean, with what led to it. `squares` are `OutcomeFit`'s."""

    means: list[Contrast]
    diagnostics: Diagnostics
    held: HeldOut
    weighting: Weighting
    squares: tuple[Floats, Floats] | None


def fit_arms(plan: Plan, estimand: str, clip: float) -> ArmsFit:
    sample, models = plan.fit.sample, plan.fit.models
    is_known = models.known is not None
    held, measure = plan.predict(keep_squares=plan.caveat is None)
    if held.chances is None:
        raw, typical, weighting = None, None, weigh_nothing(sample, held.repeats, estimand)
    else:
        raw = (held.chances / held.repeats).sum(axis=0)
        if estimand == "overlap":
            check_overlap(sample, plan.fit.covariates, held.chances)
        typical, weighting = (
            weigh(sample, c, estimand, clip, is_known) for c in (raw, held.chances)
        )
    # With a learner of the user's, or no outcome model, the estimate keeps to the textbook formula.
    is_ours = plan.caveat is None and models.outcome is not None and not models.learners
    centred = is_ours and (is_known or estimand != "overlap")
    if centred:
        weighting = stabilise(sample, weighting, fitted=not is_known)
    in_sample = is_ours and len(plan.fit.splits) == 1
    means = _as_contrasts(sample, _arm_means(sample, held, weighting, typical, centred, in_sample))
    gaps = (difference(mean, means[0]) for mean in means[1:] if typical is not None)
    diagnostics = diagnose(plan, raw, typical, estimand, clip, measure.r2, gaps)
    return ArmsFit(means, diagnostics, held, weighting, measure.squares)


def arm_models(
    sample: Sample, method: Any, propensity: Any, outcome_model: Any, clip: Any
) -> Models:
    """Check the arguments that choose the models of a design with arms."""
    if method not in ("aipw", "ipw", "plugin"):
        raise ValueError(f'method must be "aipw", "ipw" or "plugin"; got {method!r}')
    most = 1 / len(sample.levels)
    if not isinstance(clip, numbers.Real) or not 0 <= float(clip) < most:
        raise ValueError(f"clip must be a number from 0 to below {most:.2g}; got {clip!r}")
    is_known = propensity is not None and not hasattr(propensity, "fit")
    known = read_known_chances(sample, propensity) if is_known else None
    classifier = None if is_known else choose(propensity, "propensity", "classifier")
    regressor = choose(outcome_model, "outcome_model", "regressor")
    if method == "plugin":
        return Models(outcome=regressor)
    return Models(classifier, None if method == "ipw" else regressor, known)


def _arm_means(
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
        raise InputError(reason, advice, units=units, argument="clip", value=0.01)

    constant, repeats = sample.constant, held.repeats
    totals = [np.zeros((len(sample), *constant.shape)) for _ in sample.levels]
    shifts, modelled = np.zeros((len(totals), *constant.shape)), False
    counts = weighting.balance * weighting.surplus
    for run in held.runs:
        target, modelled = weighting.target[run.repeat, run.units], bool(run.expected)
        for arm, total in enumerate(totals):
            weight = counts[run.repeat, run.units, arm] * (sample.arm[run.units] == arm)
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


def _as_contrasts(sample: Sample, means: list[Mean]) -> list[Contrast]:
    """Return each arm's mean as a contrast of its own."""
    others = [tuple(other for other in means if other is not mean) for mean in means]
    return [
        Contrast((mean,), (), (sample.arm == arm,), sample.grouping, others=others[arm])
        for arm, mean in enumerate(means)
    ]
