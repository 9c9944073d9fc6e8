"""`tate.estimate`: check the arguments, cross-fit, and assemble the result."""

from dataclasses import replace
from typing import Any

from tate._notes import warn
from tate._plan import arm_models, make_plan
from tate.inputs.sample import read_sample
from tate.inputs.treatment import two_arms
from tate.results.diagnose import diagnose
from tate.results.effect import Effect
from tate.scores.augmented import arm_means, difference, own_means
from tate.scores.two_arms import ESTIMANDS, weigh, weigh_nothing


def estimate(
    curves: Any,
    treatment: Any,
    covariates: Any = None,
    *,
    treated: Any = None,
    method: str = "aipw",
    estimand: str = "ate",
    propensity: Any = None,
    outcome_model: Any = None,
    folds: Any = 5,
    repeats: int = 1,
    clip: float = 0.01,
    clusters: Any = None,
    weights: Any = None,
    random_state: Any = None,
    n_jobs: int = -1,
) -> Effect:
    """Estimate a treatment's effect on curves, adjusting for covariates by cross-fitting.

    Parameters
    ----------
    curves : fastsil.Curves, or array of shape (n, T) or (n, channels, T)
        Units in ``Curves.failures`` are excluded, with a warning. An array's grid is 0, 1, 2, ...
    treatment : array of shape (n,)
        Two levels. Unless they are 0 and 1, or False and True, `treated` must name one.
    covariates : DataFrame or array of shape (n, p), optional
        Measured before treatment. The default models take text, categories, dates and missing
        values; your own models receive the rows as you gave them.
    treated : optional
        The level of `treatment` that means treated.
    method : {"aipw", "ipw", "plugin"}
        AIPW is doubly robust. The plug-in has no band or test.
    estimand : {"ate", "att"}
        The average effect on everyone, or on the treated.
    propensity : classifier, float or array of shape (n,), optional
        A scikit-learn classifier, or known chances of treatment. The default model adapts to
        curved, stepped and interacting confounding.
    outcome_model : regressor, optional
        A scikit-learn regressor, fitted for each arm and channel. One that takes a single target
        is fitted at each grid point. The default model adapts as the propensity's does.
    folds : int, array of shape (n,) or scikit-learn splitter
        A count gives random folds that are stratified by arm and keep clusters whole.
    repeats : int
        The number of random splits. Each unit's scores are averaged over them.
    clip : float
        Propensities are kept within [clip, 1 - clip]; for "att", only below 1 - clip.
    clusters : array of shape (n,), optional
        Labels of units that are not independent, such as the slices of one patient.
    weights : array of shape (n,), optional
        Sampling weights. Their scale does not matter, and units of weight 0 are left out.
    random_state : int, numpy Generator or RandomState, optional
        Fixes the folds, the bootstrap and every seed that your models leave open.
    n_jobs : int
        Threads across folds; -1 means all cores. It does not change the result.

    Returns
    -------
    Effect

    Examples
    --------
    >>> import numpy as np, tate
    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=1000)
    >>> treatment = rng.random(1000) < 1 / (1 + np.exp(-age))
    >>> curves = (age + 2 * treatment)[:, None] + rng.normal(0, 0.2, size=(1000, 20))
    >>> effect = tate.estimate(curves, treatment, age, random_state=0)
    >>> print(effect.unadjusted.mean().round(), effect.estimate.mean().round(1))
    3.0 2.0
    >>> effect.test().reject
    array([ True])
    """
    if estimand not in tuple(ESTIMANDS):
        raise ValueError(f'estimand must be "ate" or "att"; got {estimand!r}')
    sample = read_sample(curves, clusters, weights, treatment, covariates, propensity, folds)
    sample = two_arms(sample, treatment, treated)
    models = arm_models(sample, method, propensity, outcome_model, clip)
    if estimand == "att":
        # Controls with high propensities carry this estimate, so damping them costs more bias.
        models = replace(models, arms=(0,), pull=0.5)
    plan = make_plan(sample, covariates, models, folds, repeats, random_state, n_jobs)

    held, measure = plan.predict()
    if held.chances is None:
        raw, typical, weighting = None, None, weigh_nothing(sample, held.repeats, estimand)
    else:
        raw = (held.chances / held.repeats).sum(axis=0)
        typical, weighting = (weigh(sample, c, estimand, clip) for c in (raw, held.chances))
    control_mean, treated_mean = own_means(sample, arm_means(sample, held, weighting, typical))

    diagnostics = diagnose(plan.fit, raw, typical, clip, measure.r2, plan.notes)
    warn(diagnostics.warnings)
    return Effect(
        **vars(plan.curve(ESTIMANDS[estimand], difference(treated_mean, control_mean))),
        method=method,
        estimand=estimand,
        n_treated=int((sample.arm == 1).sum()),
        n_control=int((sample.arm == 0).sum()),
        n_clusters=sample.n_clusters,
        treated_mean=plan.curve("mean under treatment", treated_mean),
        control_mean=plan.curve("mean under control", control_mean),
        unadjusted=sample.arm_means[1] - sample.arm_means[0],
        diagnostics=diagnostics,
        _rows=sample.rows,
    )
