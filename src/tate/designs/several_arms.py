"""`tate.compare`: several arms against a control."""

from typing import Any

import numpy as np

from tate.designs.arms import arm_models, arrange, fit_arms
from tate.designs.plan import make_plan
from tate.designs.sizes import with_sizes
from tate.inference.influence import difference
from tate.inputs.notices import InputError
from tate.inputs.sample import read_sample
from tate.inputs.treatment import several_arms
from tate.results.comparison import Comparison
from tate.results.family import join


@with_sizes
def compare(
    curves: Any,
    treatment: Any,
    covariates: Any = None,
    *,
    control: Any,
    method: str = "aipw",
    estimand: str = "ate",
    propensity: Any = None,
    outcome_model: Any = None,
    baseline: Any = None,
    folds: Any = 5,
    repeats: int = 1,
    clip: float | None = None,
    clusters: Any = None,
    strata: Any = None,
    randomized: bool = False,
    weights: Any = None,
    random_state: Any = None,
    n_jobs: int = -1,
) -> Comparison:
    """Estimate each arm's effect against a control, with one band and one test over them all.

    The arguments that are not described here are those of `estimate`.

    Parameters
    ----------
    treatment : array of shape (n,)
        Two levels or more.
    control
        The level that the others are compared with.
    estimand : {"ate"}
        Every effect is averaged over all units, so that any two arms can be compared.
    propensity : classifier or mapping, optional
        A scikit-learn classifier, which is fitted once on all arms. Or known chances: a mapping
        from each level to a number or to an array of shape (n,). They must add up to 1.
    clip : float, optional
        The least chance of an arm: by default 0.01, or a tenth of an equal share if that is less.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import numpy as np, tate
    >>> rng = np.random.default_rng(0)
    >>> arm = rng.choice(["high", "low", "saline"], 300)
    >>> curves = rng.normal(size=(300, 10)) + 2 * (arm == "high")[:, None]
    >>> arms = tate.compare(curves, arm, control="saline", random_state=0)
    >>> list(arms), arms.test().joint_p_value < 0.01
    (['high', 'low'], True)
    >>> print(arms.difference("high", "low").estimate.mean().round())
    2.0
    """
    if estimand != "ate":
        reason = (
            f"several arms are compared over all units, so the estimand cannot be {estimand!r}: "
            "each contrast would be about other units"
        )
        raise InputError(reason, "use tate.estimate on two of the arms", argument="estimand")
    others = treatment, covariates, propensity, folds
    sample = read_sample(curves, clusters, weights, *others, baseline=baseline, strata=strata)
    sample = several_arms(sample, treatment, control)
    if len(sample.levels) > len(sample) / 2:
        reason = f"the treatment has {len(sample.levels)} levels for {len(sample)} units"
        raise InputError(reason, "for a dose, use tate.dose_response", argument="dose")
    clip = min(0.01, 0.1 / len(sample.levels)) if clip is None else clip
    models = arm_models(sample, method, propensity, outcome_model, clip)
    sample, models, experiment = arrange(sample, covariates, models, randomized, random_state)
    is_aipw = method == "aipw"
    plan = make_plan(sample, covariates, models, folds, repeats, random_state, n_jobs, is_aipw)
    fit = fit_arms(plan, estimand, clip)
    plan = plan.finish(fit.diagnostics._notices)

    control, *levels = sample.levels
    effects = {
        level: plan.curve(
            f"effect of {level!r} against {control!r}", difference(mean, fit.means[0])
        )
        for level, mean in zip(levels, fit.means[1:], strict=True)
    }
    counts = np.bincount(sample.arm).tolist()
    means = zip(sample.levels, fit.means, strict=True)
    return Comparison(
        *join(f"effects against {control!r}: {sample.tally(counts)}", effects, experiment),
        reference=control,
        counts=dict(zip(sample.levels, counts, strict=True)),
        means={level: plan.curve(f"mean under {level!r}", mean) for level, mean in means},
        unadjusted=dict(zip(levels, sample.arm_means[1:] - sample.arm_means[0], strict=True)),
        method=method,
        n_clusters=sample.grouping.n_clusters,
        has_baseline=baseline is not None,
        diagnostics=fit.diagnostics,
        _squares=fit.squares,
        _rows=sample.rows,
    )
