"""The steps that the designs with arms share: from their models to each arm's mean."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

from tate.designs.diagnose import diagnose
from tate.designs.means import additive_means, arm_means
from tate.designs.overlap import check_overlap
from tate.designs.plan import Plan, choose
from tate.designs.weighting import Weighting, stabilise, weigh, weigh_nothing
from tate.inference.influence import Contrast, difference
from tate.inputs.arrays import Floats
from tate.inputs.sample import Sample
from tate.inputs.treatment import read_known_chances
from tate.models.held_out import HeldOut
from tate.models.nuisance import Models
from tate.results.diagnostics import Diagnostics

MOST_MODELLED_ARMS = 20  # more share one model of the covariates, and one array of scores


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
    means = (
        additive_means(sample, held, weighting, typical)
        if models.is_additive
        else arm_means(sample, held, weighting, typical, centred, in_sample)
    )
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
    models = Models(classifier, None if method == "ipw" else regressor, known)
    is_screen = len(sample.levels) > MOST_MODELLED_ARMS and method == "aipw" and not models.learners
    return replace(models, is_additive=is_screen)
