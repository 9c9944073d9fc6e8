"""`tate.dose_response`: a numeric treatment."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate.designs.diagnose import diagnose_dose
from tate.designs.knots import FEW_DOSES, choose_scale, place_knots
from tate.designs.plan import Plan, choose, make_plan
from tate.designs.sizes import with_sizes
from tate.designs.strata import group_notices, stratify
from tate.designs.within import count_compared, explained, without_baseline
from tate.inference.least_squares import Design
from tate.inference.regression import Residuals, spline
from tate.inputs.arrays import Floats, chunks, divide
from tate.inputs.grouping import Grouping
from tate.inputs.notices import InputError
from tate.inputs.outliers import code_notices
from tate.inputs.sample import Sample, read_sample
from tate.inputs.treatment import read_dose
from tate.models.measures import plainly_explained
from tate.models.nuisance import Models
from tate.results.checks import variance_notices
from tate.results.dose import DoseResponse
from tate.results.dose_diagnostics import DETERMINED, check_explained


@with_sizes
def dose_response(
    curves: Any,
    dose: Any,
    covariates: Any = None,
    *,
    dose_model: Any = None,
    outcome_model: Any = None,
    baseline: Any = None,
    knots: Any = None,
    scale: str | None = None,
    folds: Any = 5,
    repeats: int = 1,
    clusters: Any = None,
    strata: Any = None,
    weights: Any = None,
    random_state: Any = None,
    n_jobs: int = -1,
) -> DoseResponse:
    """Estimate a dose's effect on curves, as a slope and as a spline, adjusting for covariates.

    Beyond what `estimate` assumes, the dose must add the same to every unit's expected curve,
    whatever its covariates. If it does not, the result is an average in which units count by how
    freely their dose varies. The arguments that are not described here are those of `estimate`.

    Parameters
    ----------
    dose : array of shape (n,)
    dose_model, outcome_model : regressor, optional
        scikit-learn regressors that predict the dose, and the curves, from the covariates alone.
        `dose_model` is also fitted to the spline's terms.
    knots : int or array, optional
        The spline's inner knots, or the most to put at quantiles of the dose. If there are no
        more inner doses than that, each gets an effect of its own. By default it is 3, but in a
        dilution series of up to 12 doses, each given three times or more, every dose is a knot.
    scale : {"linear", "log"}, optional
        The spline's axis. By default it is "log" for doses that crowd at the low end of a wide
        range. A dose of 0 is a level of its own there. Only if you ask for "log" is `slope` the
        effect of ten times the dose, not of one more unit.
    repeats : int
        The number of random splits. Each unit's residuals are averaged over them.

    Returns
    -------
    DoseResponse

    Examples
    --------
    >>> import numpy as np, tate
    >>> rng = np.random.default_rng(0)
    >>> age = rng.normal(size=1000)
    >>> dose = age + rng.normal(size=1000)
    >>> curves = (age + 2 * dose)[:, None] + rng.normal(0, 0.2, size=(1000, 20))
    >>> response = tate.dose_response(curves, dose, age, random_state=0)
    >>> print(response.slope.estimate.mean().round(1), response.at(1, -1).estimate.mean().round())
    2.0 4.0
    """
    others = dose, covariates, folds
    sample = read_sample(curves, clusters, weights, *others, baseline=baseline, strata=strata)
    models = Models(
        outcome=choose(outcome_model, "outcome_model", "regressor"),
        exposure=choose(dose_model, "dose_model", "regressor"),
    )
    sample = stratify(sample, read_dose(sample, dose), covariates, not models.learners)
    doses = read_dose(sample, dose)
    axis = choose_scale(doses, scale, knots)
    knots = place_knots(doses, knots, count_compared(sample.grouping), axis == "log")
    terms, n_linear = spline(doses, knots, axis == "log"), 1 + (scale == "log" and knots[0] == 0)
    if (
        sample.grouping.strata is not None
        and not Design(sample.grouping, terms, terms.shape[1]).is_identified
    ):
        reason = (
            "the strata do not link all doses, so the response cannot be told from their levels"
        )
        remedy = 'knots=0 and scale="linear" give a straight line'
        raise InputError(reason, remedy, argument="knots", value=0)
    # The slope's terms are a block of their own, so that it does not depend on the spline.
    blocks = terms[:, :n_linear], terms[:, n_linear:]
    blocks = (doses[:, None], terms) if axis == "log" and scale is None else blocks
    sample = replace(sample, exposure=tuple(block for block in blocks if block.size))
    plan = make_plan(sample, covariates, models, folds, repeats, random_state, n_jobs, True)
    if (plain := plainly_explained(doses, plan.fit.covariates.numbers)) > DETERMINED:
        check_explained(plain, "the dose")

    residuals, outcome_r2 = _residuals(plan)
    given, left = blocks[0][:, 0], residuals.terms[:, 0]
    r2 = _share_explained(sample, left, residuals.spread)
    notices = [*plan.notices, *check_explained(r2, "the dose")]
    if axis == "linear":
        notices += code_notices("dose", doses, sample.rows.kept)
    if plan.within is None:
        notices += group_notices(sample, plan.fit.covariates, given, given - left)
    slope = residuals.effect(np.eye(n_linear)[0])
    notices += variance_notices(sample, [slope])

    diagnostics = diagnose_dose(plan.fit, given - left, r2, outcome_r2, notices)
    plan = plan.finish(diagnostics._notices)
    name = f"effect of {'ten times the' if scale == 'log' else 'one unit of'} dose"
    return DoseResponse(
        slope=plan.curve(name, slope),
        doses=doses.copy(),
        knots=knots,
        unadjusted=_plain_slope(sample, blocks[0]),
        n_clusters=sample.grouping.n_clusters,
        has_baseline=baseline is not None,
        diagnostics=diagnostics,
        _residuals=residuals,
        scale=axis,
        _most_reported=FEW_DOSES,
        _per_tenfold=scale == "log",
    )


def _residuals(plan: Plan) -> tuple[Residuals, Floats | None]:
    """Return what the covariates leave, and the share of the curves' variance that they explain."""
    sample, within = plan.fit.sample, plan.within
    terms = left = np.hstack(sample.exposure)
    spread = np.cov(sample.grouping.centre(terms).T, aweights=sample.weights, ddof=0)
    spread = np.atleast_2d(spread)
    if within is None or within.is_modelled:
        held, measure = plan.predict()
        assert held.exposure is not None
        left = terms - held.exposure[:, :, 0].mean(axis=0)
        check_explained(_share_explained(sample, left[:, 0], spread), "the dose")  # before the rest
        curves = sample.zeros()
        for run in held.runs:
            curves[run.units] += (sample.curves(run.units) - run.expected[0]) / held.repeats
    else:
        curves = sample.curves(slice(None)) - sample.curves(slice(1))
    if within is None:
        return Residuals(curves, left, spread, sample.grouping), measure.r2
    design = within.design.nuisance
    whole = Design(design.grouping, np.hstack([left, design.columns]), left.shape[1])
    curves, left = map(design.residuals, (without_baseline(curves, sample, whole), left))
    r2 = explained(sample.curves(slice(None)), curves, design)
    return Residuals(curves, left, spread, design.grouping, design), r2


def _share_explained(sample: Sample, left: Floats, spread: Floats) -> float:
    return float(1 - np.average(left**2, weights=sample.weights) / spread[0, 0])


def _plain_slope(sample: Sample, terms: Floats) -> Floats:
    centred = Design(Grouping(sample.weights), terms[:, 1:]).residuals(terms[:, 0])
    shares = divide(sample.weights * centred, sample.weights @ centred**2)
    mean = sample.arm_means[0]
    parts = chunks(len(sample), mean.size)
    return np.sum([np.tensordot(shares[p], sample.curves(p) - mean, axes=1) for p in parts], axis=0)
