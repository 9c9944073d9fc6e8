"""`tate.dose_response`: a numeric treatment."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate.designs.diagnose import diagnose_dose
from tate.designs.plan import choose, make_plan
from tate.designs.sizes import with_sizes
from tate.inference.regression import Residuals, spline
from tate.inputs.arrays import Floats, chunks, divide
from tate.inputs.outliers import code_notices
from tate.inputs.sample import Sample, check_count, read_sample
from tate.inputs.treatment import read_dose
from tate.models.held_out import HeldOut
from tate.models.measures import plainly_explained
from tate.models.nuisance import Models
from tate.results.checks import variance_notices
from tate.results.dose import DoseResponse
from tate.results.dose_diagnostics import DETERMINED, check_explained

UNITS_PER_KNOT = 4  # or clusters


@with_sizes
def dose_response(
    curves: Any,
    dose: Any,
    covariates: Any = None,
    *,
    dose_model: Any = None,
    outcome_model: Any = None,
    baseline: Any = None,
    knots: Any = 3,
    folds: Any = 5,
    repeats: int = 1,
    clusters: Any = None,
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
        Numbers. If they span orders of magnitude, pass their logarithms.
    dose_model, outcome_model : regressor, optional
        scikit-learn regressors that predict the dose, and the curves, from the covariates alone.
        `dose_model` is also fitted to the spline's terms.
    knots : int or array
        The spline's inner knots, or the most to put at quantiles of the dose. If there are no
        more inner doses than that, each gets an effect of its own.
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
    sample = read_sample(curves, clusters, weights, dose, covariates, folds, baseline=baseline)
    doses = read_dose(sample, dose)
    knots = _place_knots(doses, knots, sample.grouping.n_clusters or len(sample))
    terms = spline(doses, knots)
    # The dose is a block of its own, so that the slope does not depend on the spline.
    sample = replace(sample, exposure=tuple(b for b in (terms[:, :1], terms[:, 1:]) if b.size))
    models = Models(
        outcome=choose(outcome_model, "outcome_model", "regressor"),
        exposure=choose(dose_model, "dose_model", "regressor"),
    )
    plan = make_plan(sample, covariates, models, folds, repeats, random_state, n_jobs)
    if (plain := plainly_explained(doses, plan.fit.covariates.numbers)) > DETERMINED:
        check_explained(plain, "the dose")

    held, measure = plan.predict()
    assert held.exposure is not None
    expected = held.exposure[:, :, 0].mean(axis=0)
    centred = doses - np.average(doses, weights=sample.weights)
    r2 = float(1 - sample.weights @ (doses - expected[:, 0]) ** 2 / (sample.weights @ centred**2))
    notices = [*plan.notices, *code_notices("dose", doses, sample.rows.kept)]
    notices += check_explained(r2, "the dose")
    residuals = _residuals(sample, held, expected)
    slope = residuals.effect(np.ones(1))
    notices += variance_notices(sample, [slope])

    diagnostics = diagnose_dose(plan.fit, expected[:, 0], r2, measure.r2, notices)
    plan = plan.finish(diagnostics._notices)
    return DoseResponse(
        slope=plan.curve("effect of one unit of dose", slope),
        doses=doses.copy(),
        knots=knots,
        unadjusted=_plain_slope(sample, centred),
        n_clusters=sample.grouping.n_clusters,
        has_baseline=baseline is not None,
        diagnostics=diagnostics,
        _residuals=residuals,
    )


def _residuals(sample: Sample, held: HeldOut, expected_terms: Floats) -> Residuals:
    curves = sample.zeros()
    for run in held.runs:
        curves[run.units] += (run.observed - run.expected[0]) / held.repeats
    terms = np.hstack(sample.exposure)
    spread = np.atleast_2d(np.cov(terms.T, aweights=sample.weights, ddof=0))
    return Residuals(curves, terms - expected_terms, spread, sample.grouping)


def _place_knots(doses: Floats, knots: Any, n_independent: int) -> Floats:
    low, high = doses.min(), doses.max()
    inner = doses[(doses > low) & (doses < high)]
    distinct = np.unique(inner)
    if np.ndim(knots) == 0:
        count = min(check_count(knots, "knots", 0), max(0, n_independent // UNITS_PER_KNOT - 1))
        shares = np.arange(1, count + 1) / (count + 1)
        knots = distinct if len(distinct) <= count else np.quantile(inner, shares, method="nearest")
    knots = np.unique(np.asarray(knots, dtype=np.float64))
    if not ((knots > low) & (knots < high)).all() or len(knots) > len(distinct):
        raise ValueError(
            f"knots must lie strictly between the doses {low:g} and {high:g}, and be no more than "
            f"the {len(distinct)} distinct doses there; got {knots.tolist()}"
        )
    if n_independent <= len(knots) + 2:
        raise ValueError(
            f"a response with {len(knots)} inner knots would pass through all {n_independent} "
            "units or clusters, and leave no error to measure; it needs more of them"
        )
    return np.array([low, *knots, high])


def _plain_slope(sample: Sample, centred: Floats) -> Floats:
    shares, mean = (
        divide(sample.weights * centred, sample.weights @ centred**2),
        sample.arm_means[0],
    )
    parts = chunks(len(sample), mean.size)
    return np.sum([np.tensordot(shares[p], sample.curves(p) - mean, axes=1) for p in parts], axis=0)
