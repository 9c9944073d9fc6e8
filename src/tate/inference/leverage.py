"""Variances and degrees of freedom when a few clusters or units carry much of the weight.

A heavy cluster draws the mean towards itself, so its residual understates its error. Leaving it
out undoes that, and Satterthwaite's approximation then tells how well the variance is known. This
follows Bell and McCaffrey (2002), with the jackknife that Hansen argues for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tate.inputs.arrays import Floats

NEARLY_ALL = 1 - 1e-4


@dataclass(frozen=True, eq=False)
class Leverage:
    """`shares`, of shape (groups, rows), is each independent row's part in each group's weight.

    `in_sample` says that the residuals were taken from each group's own mean.
    """

    shares: Floats
    in_sample: bool

    @cached_property
    def factors(self) -> Floats:
        """What each row's influence is multiplied by. With equal shares, Bessel's correction."""
        present = self.shares > 0
        counts = np.maximum(present.sum(axis=1, keepdims=True), 2)
        total = counts if self.in_sample else max(present.any(axis=0).sum(), 2)
        left_out = (1 - 1 / counts) / (1 - self._shares) * np.sqrt(total / (total - 1))
        return np.where(present.any(axis=0), (left_out * present).max(axis=0), 1)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Satterthwaite's, if a row's precision follows its weight. Equal rows give Welch's."""
        # The rows' covariance is diag(own) - shared.T @ shared.
        variances = (self.shares**2).sum(axis=1, keepdims=True)
        own = (variances * self._shares).sum(axis=0) * self.factors**2
        shared = np.sqrt(variances) * self._shares * self.factors
        lost = (shared**2).sum(axis=0)
        squares = own @ (own - 2 * lost) + ((shared @ shared.T) ** 2).sum()
        return max(1.0, float((own - lost).sum() ** 2 / squares))

    @property
    def _shares(self) -> Floats:
        return np.minimum(self.shares, NEARLY_ALL)
