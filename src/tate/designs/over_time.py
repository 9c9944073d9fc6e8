"""`tate.over_time`: subjects are the units, and their visits are laid side by side as channels."""

from dataclasses import replace
from typing import Any

import numpy as np

import fastsil as fs
from tate.designs.arms import arm_models, arrange
from tate.designs.follow_up import ByRow, FollowUp, first_history, followed, plain_difference
from tate.designs.histories import Histories, read_histories
from tate.designs.plan import make_plan
from tate.designs.sizes import with_sizes
from tate.inference.exact import Experiment
from tate.inference.influence import Contrast, Mean, difference
from tate.inputs.arrays import Bools, Floats
from tate.inputs.missing import read_observed
from tate.inputs.notices import InputError, warn
from tate.inputs.rows import Rows
from tate.inputs.sample import Sample, read_sample
from tate.inputs.treatment import two_arms
from tate.models.nuisance import DEFAULT
from tate.models.sequential import Step
from tate.results.family import join
from tate.results.over_time import OverTime
from tate.results.view import name_of

TOGETHER = 4  # later visits that share one search of the default model, which is most of its cost


@with_sizes
def over_time(
    curves: Any,
    treatment: Any,
    covariates: Any = None,
    *,
    subjects: Any,
    visits: Any,
    treated: Any = None,
    observed: Any = None,
    propensity: Any = None,
    outcome_model: Any = None,
    baseline: Any = None,
    folds: Any = 5,
    repeats: int = 1,
    clip: float = 0.01,
    clusters: Any = None,
    strata: Any = None,
    randomized: bool = False,
    weights: Any = None,
    random_state: Any = None,
    n_jobs: int = -1,
) -> OverTime:
    """Estimate the effect at each visit, with one band and one test over them all.

    Every argument with rows has one for each subject and visit. A row's covariates precede its
    treatment, which precedes its curve. The effect is for all subjects, those who drop out too.
    The arguments that are not described here are those of `estimate`.

    Parameters
    ----------
    treatment : array of shape (n,)
        Two levels. If it changes within a subject, a visit's effect is that of always treating
        against never treating, up to that visit.
    covariates : DataFrame or array of shape (n, p), optional
        With earlier curves, they must account for who is treated and who misses a visit.
    subjects : array of shape (n,)
    visits : array of shape (n,)
        Numbers, dates or ordered categories, which subjects share.
    observed : array of shape (n,), optional
        False where a row has no curve. It is then a missed visit, as is a curve that failed.
    propensity : classifier, float or array of shape (n,), optional
        A classifier also models who stays. Known chances are those of treatment in each row.
    outcome_model : regressor, optional
        After the first visit, your own models get the history as further columns.
    baseline, folds, clusters, strata, weights
        They belong to subjects, so all rows of one must agree.
    randomized : bool
        Whether chance gave whole subjects, or `clusters`, a fixed treatment.

    Returns
    -------
    OverTime

    Examples
    --------
    >>> import numpy as np, tate
    >>> subject, week = np.divmod(np.arange(300), 3)
    >>> treatment = subject % 2
    >>> curves = np.random.default_rng(0).normal(size=(300, 10)) + 2 * (treatment * week)[:, None]
    >>> weeks = tate.over_time(curves, treatment, subjects=subject, visits=week, random_state=0)
    >>> print(weeks.first_visit(), weeks[2].estimate.mean().round())
    1 4.0
    """
    others = treatment, covariates, subjects, visits, propensity, folds, observed
    failed = list(curves.failures) if isinstance(curves, fs.Curves) else []
    if failed:
        everyone = Rows(len(curves), np.arange(len(curves)))
        observed = read_observed(everyone, np.ones(len(curves)) if observed is None else observed)
        failed, observed = [row for row in failed if observed[row]], observed.copy()
        observed[failed] = False
    whole = read_sample(
        curves, clusters, weights, *others, baseline=baseline, strata=strata, observed=observed
    )
    whole = two_arms(whole, treatment, treated)
    if failed:
        reason = f"{len(failed):,} of the curves had failed, and each counts as a missed visit; if "
        reason += "failure depends on the curve itself, the estimate is biased"
        whole = whole.noting(fs.Notice("excluded", reason, tuple(failed)))
    models = arm_models(whole, "aipw", propensity, outcome_model, clip)
    study = read_histories(whole, covariates, models, subjects, visits, folds)
    if study.is_varying and randomized:
        reason = "the randomisation test permutes whole subjects, so it needs a fixed treatment"
        remedy = "leave randomized out, and pass any known chances as propensity="
        raise InputError(reason, remedy, units=study.switches, argument="randomized")
    sample, models = study.sample, study.first_models
    steps = {}
    if not study.followed.all():
        fitting = folds, repeats, random_state, n_jobs
        steps = study.steps(first_history(sample, study.first_table, models, *fitting), clip)
    follow_up = FollowUp(sample.rows.kept, steps, len(study.panel.visits))
    sample = _side_by_side(study, steps)
    sample, models, experiment = arrange(sample, covariates, models, randomized, random_state)
    plan = make_plan(sample, covariates, models, folds, repeats, random_state, n_jobs, True)
    # What the first visit's covariates show is part of what those of all visits do.
    notices = [each for each in plan.notices if each not in plan.fit.covariates.notices]
    arms = follow_up.fit(replace(plan, notices=(*notices, *study.table.notices)), "ate", clip)
    warn(arms.diagnostics._notices)

    labels, count = whole.labels, len(study.panel.visits)
    named = replace(plan.fit, sample=replace(sample, blank=whole.blank))
    plan = replace(plan, fit=named, notices=arms.diagnostics._notices)
    kept, informs = np.isin(study.sample.rows.kept, sample.rows.kept), follow_up.weights(sample) > 0
    effects, means, counts, unadjusted = {}, {}, {}, {}
    for k, visit in enumerate(study.panel.visits):
        own, is_followed = slice(k * len(labels), (k + 1) * len(labels)), study.followed[kept, k]
        pair = [_channels(mean, own, informs[k]) for mean in arms.means]
        at, trial = f"at visit {name_of(visit)}", experiment and _arranged(experiment, own, 1)
        effects[visit] = plan.curve(f"effect {at}", difference(*pair[::-1]), experiment=trial)
        means[visit] = {
            level: plan.curve(f"mean under {level!r} {at}", mean)
            for level, mean in zip(sample.levels, pair, strict=True)
        }
        sizes = np.bincount(sample.arm[is_followed]).tolist()
        counts[visit] = dict(zip(sample.levels, sizes, strict=True))
        unadjusted[visit] = plain_difference(sample, study.curves(k)[kept], is_followed)
    r2: Any = arms.diagnostics.outcome_r2
    name = f"effect of {'always against never treating' if study.is_varying else 'treatment'}"
    name += f" at each visit: {sample.tally(np.bincount(sample.arm).tolist(), 'subjects')}"
    experiment = experiment and _arranged(experiment, slice(None), count)
    return OverTime(
        *join(name + " at first" * study.is_varying, effects, experiment),
        reference=sample.levels[0],
        counts=counts,
        means=means,
        unadjusted=unadjusted,
        is_varying=study.is_varying,
        n_clusters=sample.grouping.n_clusters,
        has_baseline=baseline is not None,
        diagnostics=replace(
            arms.diagnostics, outcome_r2=r2.reshape(count, -1).mean(axis=0), _labels=labels
        ),
    )


def _side_by_side(study: Histories, steps: dict[Step, list[int]]) -> Sample:
    """Return the subjects with the completed outcomes of all visits, which vary slowest."""
    sample, visits = study.sample, study.panel.visits
    values = sample.zeros(len(visits)).reshape(len(sample), len(visits), *sample.values.shape[1:])
    for k in range(len(visits)):
        values[:, k] = study.curves(k)
    size = TOGETHER if study.models.outcome is DEFAULT else 1
    for step, later in reversed(steps.items()):
        for some in (later[first : first + size] for first in range(0, len(later), size)):
            outcomes = np.concatenate([values[:, k] for k in some], axis=2)
            step.carry_back(outcomes)
            values[:, some] = np.stack(np.split(outcomes, len(some), axis=2), axis=1)
    values = values.reshape(len(sample), -1, len(sample.grid))
    baseline, blank = sample.baseline, sample.blank
    if len(visits) > 1:
        labels = [f"{label} at visit {name_of(v)}" for v in visits for label in sample.labels]
        blank = fs.Curves(np.empty((0, *values.shape[1:])), sample.grid, tuple(labels))
        if baseline is not None:
            baseline = ByRow(np.tile(sample.before(slice(None)), (len(visits), 1)), sample.rows)
    return replace(sample, values=ByRow(values, sample.rows), blank=blank, baseline=baseline)


def _channels(arm: Contrast, own: slice, is_followed: Bools) -> Contrast:
    """Return an arm's mean in some of its channels."""

    def part(mean: Mean) -> Mean:
        fit = mean.fit and replace(mean.fit, errors=mean.fit.errors[:, own])
        return replace(mean, scores=mean.scores[:, own], fit=fit)

    plus, others = (tuple(map(part, means)) for means in (arm.plus, arm.others))
    return followed(replace(arm, plus=plus, others=others), is_followed)


def _arranged(experiment: Experiment, own: slice, n_visits: int) -> Experiment:
    """Keep some channels, and lay their visits end to end along the grid."""

    def arranged(values: Floats) -> Floats:
        return np.concatenate(np.split(values[:, own], n_visits, axis=1), axis=2)

    residuals, gains = map(arranged, (experiment.residuals, experiment.gains))
    return replace(experiment, residuals=residuals, gains=gains)
