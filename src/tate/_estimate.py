"""`tate.estimate`: check the arguments, cross-fit, and assemble the result."""

import numbers
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from tate.inference.bands import Inference
from tate.inference.influence import Contrast, Mean
from tate.inputs.covariates import Covariates, common_levels, read_covariates
from tate.inputs.sample import Sample, check_count, read_known_propensity, read_sample
from tate.models.folds import make_splits
from tate.models.nuisance import check_learner, weight_argument
from tate.results.curve import FITTED_IPW, PLUGIN, CurveEstimate
from tate.results.diagnostics import Diagnostics, EstimationWarning, diagnose
from tate.results.effect import Effect
from tate.scores.two_arms import CrossFit, Plan, cross_fit

ESTIMANDS = {"ate": "average treatment effect", "att": "average effect on the treated"}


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
    _check_options(method, estimand, clip, n_jobs)
    repeats = check_count(repeats, "repeats", 1)
    rng = _generator(random_state)
    model_seed, bootstrap_seed = rng.integers(2**31, size=2).tolist()

    sample = read_sample(
        curves, treatment, treated, clusters, weights, covariates, propensity, folds
    )
    is_known = propensity is not None and not hasattr(propensity, "fit")
    known = read_known_propensity(sample.rows, propensity) if is_known else None
    plan = Plan(method, estimand, known, None if is_known else propensity, outcome_model, clip)
    if plan.classifier is not None:
        check_learner(plan.classifier, "propensity", "predict_proba", "classifier")
    if plan.regressor is not None:
        check_learner(plan.regressor, "outcome_model", "predict", "regressor")
    uses_defaults = len(plan.learners) < plan.fits_propensity + plan.fits_outcome
    table = read_covariates(sample.rows, covariates, uses_defaults)

    splits = make_splits(sample, table.given, folds, repeats, rng)
    if not table.names and not plan.learners:
        # Plain means cannot overfit, and unsplit they give exactly the difference of means.
        splits = [(np.arange(len(sample)), np.arange(len(sample)))]
    fit = cross_fit(sample, table, plan, splits, model_seed, n_jobs)

    notes = _notes(sample, plan) + (_ignored_covariates(table) if uses_defaults else [])
    diagnostics = diagnose(sample, table, plan, fit, notes)
    for message in diagnostics.warnings:
        warnings.warn(message, EstimationWarning, stacklevel=2)
    return _assemble(sample, plan, fit, diagnostics, bootstrap_seed)


def _check_options(method: Any, estimand: Any, clip: Any, n_jobs: Any) -> None:
    if method not in ("aipw", "ipw", "plugin"):
        raise ValueError(f'method must be "aipw", "ipw" or "plugin"; got {method!r}')
    if estimand not in tuple(ESTIMANDS):
        raise ValueError(f'estimand must be "ate" or "att"; got {estimand!r}')
    if not isinstance(clip, numbers.Real) or not 0 <= float(clip) < 0.5:
        raise ValueError(f"clip must be a number from 0 to below 0.5; got {clip!r}")
    if not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of threads, or -1 for all; got {n_jobs!r}")


def _generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise ValueError(
            f"random_state must be an integer from 0 up, or a Generator; got {random_state!r}"
        ) from None


def _notes(sample: Sample, plan: Plan) -> list[str]:
    notes = []
    treated, control = (len(sample.excluded[arm]) for arm in ("treated", "control"))
    if treated or control:
        notes.append(
            f"{treated} treated and {control} control units were excluded because their curves "
            "had failed; if failure depends on the treatment or the outcome, the estimate is biased"
        )
    if plan.method == "ipw" and plan.fits_propensity:
        notes.append(FITTED_IPW)
    notes += [
        f"{type(learner).__name__} takes no sample_weight, so it was fitted without the weights; "
        "they still apply to the scores"
        for learner in plan.learners
        if sample.weighted and weight_argument(learner) is None
    ]
    return notes


def _ignored_covariates(table: Covariates) -> list[str]:
    notes = []
    for name, levels, codes in zip(table.names, table.levels, table.numbers.T, strict=True):
        seen = codes[~np.isnan(codes)]
        if levels and np.isin(seen, common_levels(seen)).mean() < 0.75:
            notes.append(
                f"covariate {name!r} was read as {len(levels)} categories, many of them too rare "
                "to adjust for; convert it to numbers, merge its levels or leave it out"
            )
    return notes


def _assemble(
    sample: Sample, plan: Plan, fit: CrossFit, diagnostics: Diagnostics, seed: int
) -> Effect:
    caveat = PLUGIN if plan.method == "plugin" else None
    if plan.method == "ipw" and plan.fits_propensity:
        caveat = FITTED_IPW

    def fields(name: str, contrast: Contrast) -> dict[str, Any]:
        private = {"_name": name, "_inference": Inference((contrast,), seed), "_caveat": caveat}
        return {"grid": sample.grid, "labels": sample.labels} | private

    treated, control = (
        Contrast((Mean(scores, fit.mass, sample.weights),), (), (members,), sample.clusters)
        for scores, members in ((fit.treated, sample.arm), (fit.control, ~sample.arm))
    )
    odds = None
    if fit.propensity is not None:
        chance = np.clip(plan.clipped(fit.propensity), 1e-6, 1 - 1e-6)
        odds = np.where(sample.arm, chance / (1 - chance), (1 - chance) / chance)
    return Effect(
        **fields(ESTIMANDS[plan.estimand], replace(treated - control, odds=odds)),
        method=plan.method,
        estimand=plan.estimand,
        n_treated=int(sample.arm.sum()),
        n_control=int((~sample.arm).sum()),
        n_clusters=None if sample.clusters is None else int(sample.clusters.max()) + 1,
        treated_mean=CurveEstimate(**fields("mean under treatment", treated)),
        control_mean=CurveEstimate(**fields("mean under control", control)),
        unadjusted=fit.unadjusted,
        diagnostics=diagnostics,
        _rows=sample.rows,
    )
