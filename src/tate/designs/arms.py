"""The steps that the designs with arms share: from their models to each arm's mean."""

import numbers
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tate.designs.arms_within import regress_arms
from tate.designs.diagnose import diagnose
from tate.designs.means import additive_means, arm_means, as_contrasts
from tate.designs.overlap import check_overlap
from tate.designs.plan import Plan, choose
from tate.designs.randomization import as_experiment
from tate.designs.strata import stratify
from tate.designs.weighting import Weighting, stabilise, weigh, weigh_nothing
from tate.inference.exact import Experiment
from tate.inference.influence import Contrast, Mean, difference
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError
from tate.inputs.sample import Sample
from tate.inputs.treatment import read_known_chances
from tate.models.held_out import HeldOut
from tate.models.nuisance import DEFAULT, Models
from tate.results.diagnostics import Diagnostics

MOST_MODELLED_ARMS = 20  # more share one model of the covariates, and one array of scores


@dataclass(frozen=True, eq=False)
class ArmsFit:
    """Each arm's mean curve, and mean exposure if any. `squares` are as `OutcomeFit`'s."""

    means: list[Contrast]
    uptake: list[Mean]
    diagnostics: Diagnostics
    squares: tuple[Floats, Floats] | None


def arrange(
    sample: Sample, covariates: Any, models: Models, randomized: Any, random_state: Any
) -> tuple[Sample, Models, Experiment | None]:
    """Settle how the arms are compared. The sample may lose units, and the models with it."""
    experiment = None
    if not isinstance(randomized, bool | np.bool_):
        raise ValueError(f"randomized must be True or False; got {randomized!r}")
    is_aipw = models.outcome is not None and (
        models.propensity is not None or models.known is not None
    )
    if not is_aipw and (randomized or sample.grouping.strata is not None):
        kind = "that is randomised" if randomized else "with strata"
        reason = f"a study {kind} is estimated by AIPW"
        raise InputError(reason, 'use method="aipw"', argument="method", value="aipw")
    if randomized:
        if models.propensity not in (None, DEFAULT):
            reason = "the chances of a randomised study are known, so no model of them is fitted"
            raise InputError(reason, "leave propensity out", argument="propensity")
        sample, experiment = as_experiment(sample, covariates, models.known, random_state)
        shares = np.tile(np.bincount(sample.arm, sample.weights) / len(sample), (len(sample), 1))
        known = shares if models.known is None else models.known
        models = replace(models, propensity=None, known=known)
    if not is_aipw:
        return sample, models, None
    is_default = not models.learners and (models.known is None or not np.ptp(models.known, 0).any())
    kept, sample = sample.rows.kept, stratify(sample, sample.arm, covariates, is_default)
    if models.known is not None:
        models = replace(models, known=models.known[np.isin(kept, sample.rows.kept)])
    return sample, models, experiment


def fit_arms(plan: Plan, estimand: str, clip: float) -> ArmsFit:
    sample, models = plan.fit.sample, plan.fit.models
    if plan.within is not None:
        fit = regress_arms(plan, estimand, clip)
        means = as_contrasts(sample, plan.within.design.grouping, fit.means, *fit.common)
        gaps = (difference(mean, means[0]) for mean in means[1:])
        facts = fit.chances, fit.weighting, estimand, clip, fit.r2, gaps
        return ArmsFit(means, fit.uptake, diagnose(plan, *facts, fit.predicted), fit.squares)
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
    diagnostics = diagnose(plan, raw, typical, estimand, clip, measure.r2, gaps, raw)
    return ArmsFit(means, _uptake(sample, held, weighting), diagnostics, measure.squares)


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


def _uptake(sample: Sample, held: HeldOut, weighting: Weighting) -> list[Mean]:
    """Return each arm's chance of the exposure, as a curve of one point."""
    if held.exposure is None:
        return []
    expected, own = np.clip(held.exposure[..., 0], 0, 1), sample.arm[:, None] == [0, 1]
    scores = (expected + own * weighting.balance * (sample.exposure[0] - expected)).mean(axis=0)
    return [Mean(s[:, None, None], np.ones(len(sample)), sample.weights) for s in scores.T]
