"""`tate.estimate`: check the arguments, cross-fit, and assemble the result."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate.designs.arms import arm_models, arrange
from tate.designs.follow_up import plain_difference, with_missing
from tate.designs.instrument import among_compliers
from tate.designs.plan import make_plan
from tate.designs.sizes import with_sizes
from tate.inference.influence import difference
from tate.inputs.notices import InputError, warn
from tate.inputs.sample import Sample, read_sample
from tate.inputs.treatment import two_arms, with_instrument
from tate.models.nuisance import DEFAULT
from tate.results.effect import Effect

# Damping the default propensity calms the weights of the average effect. Controls with high
# propensities carry the effect on the treated, so there it costs more bias, and overlap weights
# are bounded without it.
SHRINKAGE = {"ate": 1, "att": 0.5, "overlap": 0}
ESTIMANDS = {
    "ate": "average treatment effect",
    "att": "average effect on the treated",
    "overlap": "average effect where the arms overlap",
}


@with_sizes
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
    baseline: Any = None,
    instrument: Any = None,
    observed: Any = None,
    folds: Any = 5,
    repeats: int = 1,
    clip: float = 0.01,
    clusters: Any = None,
    strata: Any = None,
    randomized: bool = False,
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
        values. Your own models receive the rows as given, but any frame as one of pandas.
    treated : optional
        The level of `treatment` that means treated.
    method : {"aipw", "ipw", "plugin"}
        AIPW is doubly robust. The plug-in has no band or test.
    estimand : {"ate", "att", "overlap"}
        The average effect on everyone, on the treated, or with each unit weighted by π(1 - π).
        The last needs no overlap at the extremes, since it leaves them out.
    propensity : classifier, float or array of shape (n,), optional
        A scikit-learn classifier, or known chances of treatment. The default model adapts to
        curved, stepped and interacting confounding.
    outcome_model : regressor, optional
        A scikit-learn regressor, fitted for each arm and channel. One that takes a single target
        is fitted at each grid point. The default model adapts as the propensity's does.
    baseline : as `curves`, optional
        Each unit's curves before treatment, on the same grid. Both models use them. Your own
        models get their leading components as further columns, ``baseline_1`` and so on.
    instrument : array of shape (n,), optional
        Two levels, such as the arm that a trial assigned. The result is then the `ComplierEffect`.
        `propensity` describes the instrument, and a classifier there also models the treatment.
    observed : array of shape (n,), optional
        True where the outcome exists. The other units' curves are ignored, and may be NaN or have
        failed. The effect is for all units, if outcomes are missing at random given treatment and
        covariates. A classifier in `propensity` also models who has one, from the covariates and a
        last column, ``treated``.
    folds : int, array of shape (n,) or scikit-learn splitter
        A count gives random folds that are stratified by arm and keep clusters whole.
    repeats : int
        The number of random splits. Each unit's scores are averaged over them.
    clip : float
        Propensities are kept within [clip, 1 - clip]; for "att", only below 1 - clip; for
        "overlap", they are left as they are.
    clusters : array of shape (n,), optional
        Labels of units that are not independent, such as the slices of one patient. Where
        they hold both arms, the arms are compared within them.
    strata : array of shape (n,), optional
        Labels of the sites, plates, litters or pairs within which the arms are compared. Strata
        that hold one arm are left out.
    randomized : bool
        Whether chance assigned the units, or whole `clusters`, within the `strata`. ``test()`` is
        then `randomization_test`. ``band()`` inverts it, which assumes that the treatment adds
        the same to every unit's curve, and is widened where the usual band is wider.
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
    _check_design(method, estimand, instrument)
    others = treatment, covariates, propensity, folds, instrument
    sample = read_sample(
        curves, clusters, weights, *others, baseline=baseline, strata=strata, observed=observed
    )
    sample = received = two_arms(sample, treatment, treated)
    if instrument is not None:
        sample = with_instrument(received, instrument, treated)
    models = arm_models(sample, method, propensity, outcome_model, clip)
    fitting = folds, repeats, random_state, n_jobs
    sample, follow_up = with_missing(sample, covariates, models, clip, *fitting)
    sample, models, experiment = arrange(sample, covariates, models, randomized, random_state)
    has_strata = sample.grouping.strata is not None
    # The effect on the treated needs a model of the treated only for its sensitivity.
    spare = (1,) if estimand == "att" and not has_strata else ()
    models = replace(models, shrinkage=SHRINKAGE[estimand], spare=spare)
    if instrument is not None:
        classifier = DEFAULT if models.propensity is None else models.propensity
        models = replace(models, exposure=classifier)
    may_regress = has_strata or (method, estimand) == ("aipw", "ate")
    plan = make_plan(sample, covariates, models, *fitting, may_regress)
    fit = follow_up.fit(plan, estimand, clip)
    plan = replace(plan, notices=fit.diagnostics._notices)

    control_mean, treated_mean = fit.means
    name = ESTIMANDS[estimand] if instrument is None else "effect of the instrument"
    effect = Effect(
        **vars(plan.curve(name, difference(treated_mean, control_mean), experiment=experiment)),
        **_describe(sample if sample.observed is None else replace(sample, values=received.values)),
        method=method,
        estimand=estimand,
        n_clusters=sample.grouping.n_clusters,
        treated_mean=plan.curve("mean under treatment", treated_mean),
        control_mean=plan.curve("mean under control", control_mean),
        has_baseline=baseline is not None,
        diagnostics=fit.diagnostics,
        _rows=sample.rows,
        _squares=fit.squares,
    )
    if instrument is not None:
        received = received.take(np.flatnonzero(np.isin(received.rows.kept, sample.rows.kept)))
        effect = among_compliers(effect, plan, fit, _describe(received))
    warn(effect.diagnostics._notices)
    return effect


def _check_design(method: Any, estimand: Any, instrument: Any) -> None:
    if estimand not in tuple(ESTIMANDS):
        raise ValueError(f'estimand must be "ate", "att" or "overlap"; got {estimand!r}')
    if instrument is not None and estimand != "ate":
        reason = "an instrument shows the effect among compliers alone, so it takes no estimand"
        raise InputError(reason, "leave estimand out", argument="estimand")
    unfit = ("ipw", "plugin") if instrument is not None else ("plugin",) * (estimand == "overlap")
    if method in unfit:
        what = "the overlap effect" if instrument is None else "the effect among compliers"
        reason = f"{what} needs a model that the method {method!r} leaves out"
        raise InputError(reason, 'use method="aipw"', argument="method", value="aipw")


def _describe(sample: Sample) -> dict[str, Any]:
    if sample.observed is None:
        unadjusted = sample.arm_means[1] - sample.arm_means[0]
    else:
        is_seen = sample.observed[sample.rows.kept]
        unadjusted = plain_difference(sample, sample.curves(slice(None)), is_seen)
    return {
        "n_treated": int((sample.arm == 1).sum()),
        "n_control": int((sample.arm == 0).sum()),
        "unadjusted": unadjusted,
        "_levels": sample.levels,
    }
