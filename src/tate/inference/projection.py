"""An effect as a spline in a covariate, fitted to its scores (Semenova and Chernozhukov, 2021).

With instruments z, regressors x and responses y, the coefficients are β = (Σ w z x')⁻¹ Σ w z y. The
effect b'β is then Σ w ℓ y with ℓ = b' (Σ w z x')⁻¹ z, and a unit's influence is w ℓ (y - x'β).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tate.inference.influence import Contrast, Mean
from tate.inference.least_squares import Design, Fit
from tate.inputs.arrays import Bools, Floats, divide
from tate.inputs.grouping import Grouping
from tate.inputs.notices import InputError


def natural_spline(values: Floats, knots: Floats) -> Floats:
    """Return the basis whose coefficients are the spline's values at the knots."""
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(values))


def unit_scores(effect: Contrast) -> Floats:
    """Return scores whose weighted mean is the effect, and whose deviations are its influence."""
    weights = effect.plus[0].weights
    scores = np.empty((len(weights), *effect.value.shape))
    for units, values in effect.of_units():
        scores[units] = values.reshape(-1, *effect.value.shape)
    scores *= (weights.sum() / weights)[:, None, None]
    scores += effect.value
    return scores


@dataclass(frozen=True, eq=False)
class Projection:
    """`solver` gives ℓ from b. `design` is the regression within strata, if the effect had one."""

    solver: Floats
    coefficients: Floats
    errors: Floats
    grouping: Grouping
    groups: tuple[Bools, ...]
    odds: Floats | None
    design: Design | None

    def effect(self, basis: Floats) -> Contrast:
        """Return b'β, as a mean in which a unit weighs as its part in the variance does."""
        factors, value = basis @ self.solver, np.tensordot(basis, self.coefficients, axes=1)
        weights = self.grouping.weights * factors**2
        factors = divide(weights.sum(), factors)
        scores = factors[:, None, None] * self.errors
        fit = None if self.design is None else Fit(self.design, factors)
        mean = Mean(scores + value, np.ones(len(weights)), weights, fit=fit)
        return Contrast((mean,), (), self.groups, self.grouping, self.odds)


def project(effect: Contrast, basis: Floats) -> Projection:
    """Regress a difference of two arms' means on the `basis`, of shape (n, terms)."""
    (first,), (second,) = effect.plus, effect.minus
    responses, grouping, design = first.scores - second.scores, effect.grouping, None
    if first.fit is None or second.fit is None:
        instruments, regressors = basis, first.mass[:, None] * basis
    else:
        # A unit's score holds its whole stratum's difference, so the regression is made again.
        errors, whole = first.fit.errors, first.fit.design
        responses -= (first.fit.factor - second.fit.factor)[:, None, None] * errors
        responses = errors + divide(whole.terms[:, 0], first.mass)[:, None, None] * responses
        columns = np.hstack([whole.terms * basis, basis, whole.nuisance.columns])
        design = replace(whole, columns=columns, n_terms=basis.shape[1])
        responses = design.nuisance.residuals(responses)
        instruments = regressors = design.nuisance.residuals(design.terms)
    gram = instruments.T * grouping.weights @ regressors
    is_full = design is None or (design.is_identified and design.free >= 0.5)
    if not is_full or np.linalg.matrix_rank(gram) < len(gram):
        reason = "too few units can be compared along these values to fit a smooth effect"
        raise InputError(reason, "use knots=0 for a straight line, or subgroups", argument="along")
    solver: Any = np.linalg.solve(gram, instruments.T)
    coefficients = np.tensordot(solver * grouping.weights, responses, axes=1)
    responses -= np.tensordot(regressors, coefficients, axes=1)
    return Projection(solver, coefficients, responses, grouping, effect.groups, effect.odds, design)
