"""The partially linear model: the curves' residuals, regressed on those of terms of the dose."""

from dataclasses import dataclass, replace

import numpy as np

from tate.inference.influence import Contrast, Mean
from tate.inference.least_squares import Design, Fit
from tate.inputs.arrays import Floats, chunks, divide, zeros
from tate.inputs.grouping import Grouping
from tate.inputs.notices import InputError


def spline(doses: Floats, knots: Floats, is_log: bool = False) -> Floats:
    """Return the dose, and the terms that extend it to the natural cubic splines on the knots.

    On a log axis it is the dose's logarithm to base 10. A knot at 0 is then a level of its own,
    which is the second term, and is joined to the next knot by a straight line.
    """
    from scipy.interpolate import CubicSpline

    control = []
    if is_log:
        least = knots[knots > 0][0]
        control = [np.maximum(1 - doses / least, 0)] if knots[0] == 0 else []
        doses, knots = np.log10(np.maximum(doses, least)), np.log10(knots[knots > 0])
    bends = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(doses)[:, 1:-1]
    return np.column_stack([doses, *control, bends])


@dataclass(frozen=True, eq=False)
class Residuals:
    """What the covariates leave of the `curves` and of the dose's `terms`, of shape (n, terms).

    `spread` is the terms' covariance before that. `design` is the regression on strata and
    covariates that they were last taken through, if any.
    """

    curves: Floats
    terms: Floats
    spread: Floats
    grouping: Grouping
    design: Design | None = None

    def of_terms(self, part: slice) -> "Residuals":
        return replace(self, terms=self.terms[:, part], spread=self.spread[part, part])

    def regressor(self, change: Floats) -> Floats:
        """Return what the other directions among the first terms leave of this change."""
        share = change @ self._solver(len(change))
        return divide(share, self.grouping.weights @ share**2)

    def coefficients(self, size: int) -> Floats:
        """Regress the curves on the first `size` terms."""
        return np.tensordot(self._solver(size) * self.grouping.weights, self.curves, axes=1)

    def explained(self, change: Floats) -> float:
        """Return the share of the information on this change that the covariates take away."""
        size = len(change)
        before = change @ np.linalg.solve(self.spread[:size, :size], change) / len(self.terms)
        return float(1 - before / (change @ np.linalg.solve(self._gram(size), change)))

    def effect(self, change: Floats) -> Contrast:
        """Return the effect of this change in the first terms.

        It is the slope on `regressor`, so the score is that times the curves, and the mass
        its square.
        """
        n, size = len(self.terms), len(change)
        coefficients, regressor = self.coefficients(size), self.regressor(change)
        scores, mass = zeros(self.curves.shape, self.curves), regressor**2 + (not change.any())
        value = np.tensordot(change, coefficients, axes=1)
        for part in chunks(n, value.size):
            errors = self.curves[part] - np.tensordot(self.terms[part, :size], coefficients, axes=1)
            scores[part] = regressor[part, None, None] * errors + mass[part, None, None] * value
        # Over new draws of the doses, a unit that takes part would have the typical mass.
        counted = mass > 1e-8 * mass.mean()
        odds = divide(counted * mass[counted].mean(), mass)
        fit = None
        if self.design is not None and change.any():
            columns = np.hstack([self.terms[:, :size], self.design.columns])
            fit = Fit(Design(self.grouping, columns, size), regressor)
            if fit.design.free < 0.5:
                reason = "the response would pass through all independent units, and leave no error"
                raise InputError(reason, "use fewer knots or covariates", argument="knots")
        mean = Mean(scores, mass, self.grouping.weights, fit=fit)
        return Contrast((mean,), (), (np.ones(n, bool),), self.grouping, odds)

    def _gram(self, size: int) -> Floats:
        terms = self.terms[:, :size]
        # The jitter leaves a determined term to `explained`, rather than to a singular matrix.
        return (
            terms.T * self.grouping.weights @ terms + 1e-13 * len(terms) * self.spread[:size, :size]
        )

    def _solver(self, size: int) -> Floats:
        return np.asarray(np.linalg.solve(self._gram(size), self.terms[:, :size].T), np.float64)
