"""The partially linear model: the curves' residuals, regressed on those of terms of the dose."""

from dataclasses import dataclass

import numpy as np

from tate.inference.influence import Contrast, Mean
from tate.inputs.arrays import Floats, chunks, divide, zeros
from tate.inputs.grouping import Grouping


def spline(doses: Floats, knots: Floats) -> Floats:
    """Return the dose, and the terms that extend it to the natural cubic splines on the knots."""
    from scipy.interpolate import CubicSpline

    bends = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(doses)[:, 1:-1]
    return np.column_stack([doses, bends])


@dataclass(frozen=True, eq=False)
class Residuals:
    """What the covariates leave of the `curves` and of the dose's `terms`, of shape (n, terms).

    `spread` is the terms' covariance before that.
    """

    curves: Floats
    terms: Floats
    spread: Floats
    grouping: Grouping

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

        It is the slope on one regressor, which is what the other directions leave of this one. So
        the score is that regressor times the curves, and the mass its square.
        """
        n, size = len(self.terms), len(change)
        coefficients, share = self.coefficients(size), change @ self._solver(size)
        regressor = share / (self.grouping.weights @ share**2) if change.any() else share
        scores, mass = zeros(self.curves.shape, self.curves), regressor**2 + (not change.any())
        value = np.tensordot(change, coefficients, axes=1)
        for part in chunks(n, value.size):
            errors = self.curves[part] - np.tensordot(self.terms[part, :size], coefficients, axes=1)
            scores[part] = regressor[part, None, None] * errors + mass[part, None, None] * value
        # Over new draws of the doses, a unit that takes part would have the typical mass.
        counted = mass > 1e-8 * mass.mean()
        odds = divide(counted * mass[counted].mean(), mass)
        mean = Mean(scores, mass, self.grouping.weights)
        return Contrast((mean,), (), (np.ones(n, bool),), self.grouping, odds)

    def _gram(self, size: int) -> Floats:
        terms = self.terms[:, :size]
        # The jitter leaves a determined term to `explained`, rather than to a singular matrix.
        return (
            terms.T * self.grouping.weights @ terms + 1e-13 * len(terms) * self.spread[:size, :size]
        )

    def _solver(self, size: int) -> Floats:
        return np.asarray(np.linalg.solve(self._gram(size), self.terms[:, :size].T), np.float64)
