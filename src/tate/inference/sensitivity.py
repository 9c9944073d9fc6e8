"""How far a hidden confounder could move an effect.

Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, "Long Story Short": the bias is at most the
confounder's strength times σν. σ² is the mean squared residual of the curves, and ν² the mean
square of the weight that the estimate gives a residual.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tate.inference.influence import Contrast, Mean
from tate.inputs.arrays import Floats, chunks, divide, zeros


@dataclass(frozen=True, eq=False)
class Confounding:
    """What bounds the bias of `effect`.

    `squares` are the units' squared residuals, as multiples of `unit`² for each channel. ν² is the
    mean of `riesz` over the squared mean of the effect's mass. `balance`, over the mean mass, is
    the weight that the estimate gives each unit's residual.
    """

    effect: Contrast
    squares: Floats
    unit: Floats
    riesz: Floats
    balance: Floats

    @cached_property
    def sigma2(self) -> Floats:
        parts = chunks(len(self.riesz), self.effect.value.size)
        total = sum(np.tensordot(self._shares[part], self.squares[part], axes=1) for part in parts)
        return total * self.unit[:, None] ** 2

    @cached_property
    def nu2(self) -> float:
        return float(self._shares @ self.riesz / (self._shares @ self.effect.plus[0].mass) ** 2)

    @property
    def reach(self) -> Floats:
        """The greatest bias at a strength of 1."""
        return np.sqrt(self.sigma2 * self.nu2)

    def gain_over(self, short: "Confounding") -> float:
        """Return how much of ν² is lost with the covariates that `short` leaves out.

        The two ν² differ by this in truth, but their estimates are too noisy to subtract.
        """
        long, less = (c.balance / (c._shares @ c.effect.plus[0].mass) for c in (self, short))
        return float(self._shares @ (long - less) ** 2)

    def widen(self, band: tuple[Floats, Floats], strength: Floats) -> tuple[Floats, Floats]:
        """Move each side of the effect's band out to its bound, and add that bound's own error."""
        sides = []
        for sign, side in zip((-1, 1), band, strict=True):
            further = (side - self.effect.value) * (self.widening(sign, strength) - 1)
            sides.append(side + sign * strength * self.reach + further)
        return sides[0], sides[1]

    def widening(self, sign: Any, strength: Floats) -> Floats:
        """Return the standard error of the bound on the side `sign`, over the effect's."""
        covariance, variance = self._errors
        return np.sqrt(1 + np.maximum(2 * sign * strength * covariance + strength**2 * variance, 0))

    def robustness(self, band: tuple[Floats, Floats], rho: float) -> Floats:
        """Return each channel's least cf_y = cf_d at which the band holds zero everywhere."""
        low, high = np.zeros(len(self.unit)), np.ones(len(self.unit))
        for _ in range(40):
            middle = (low + high) / 2
            lower, upper = self.widen(band, strength(middle, middle, rho)[:, None])
            stands = ((lower > 0) | (upper < 0)).any(axis=1)
            low, high = np.where(stands, middle, low), np.where(stands, high, middle)
        return np.where(((band[0] > 0) | (band[1] < 0)).any(axis=1), high, 0)

    @cached_property
    def _shares(self) -> Floats:
        weights = self.effect.plus[0].weights
        return weights / weights.sum()

    @cached_property
    def _errors(self) -> tuple[Floats, Floats]:
        """`reach`'s covariance with the effect, and its variance, over the effect's variance."""
        mean, shares = self.effect.plus[0], self._shares
        # Relative changes: that of σν is half of those of σ² and of ν².
        of_nu2 = self.riesz / (shares @ self.riesz) - 2 * mean.mass / (shares @ mean.mass)
        scores = zeros(self.squares.shape, self.squares)
        np.multiply(self.squares, divide(self.unit[:, None] ** 2, self.sigma2), out=scores)
        scores += of_nu2[:, None, None]
        scores *= self.reach / 2
        reach = Mean(scores, np.ones(len(scores)), mean.weights)
        sums = np.zeros((3, *self.reach.shape))
        for rows, own in replace(self.effect, plus=(reach,), minus=(), odds=None).blocks():
            effect = self.effect.influence(rows)
            pairs = (effect, effect), (effect, own), (own, own)
            sums += [np.einsum("ict,ict->ct", *pair) for pair in pairs]
        base, covariance, variance = sums
        base = np.maximum(base, self.effect.rounding[:, None] ** 2)
        return divide(covariance, base), divide(variance, base)


def between_arms(effect: Contrast, squares: Floats, unit: Floats) -> Confounding:
    """Bound a difference of two arms' augmented means."""
    (first,), (second,) = effect.plus, effect.minus
    arms = [arm for arm in (first.arm, second.arm) if arm is not None]
    balance = np.subtract(*(arm.members * arm.balance for arm in arms))
    # This form is first-order insensitive to the propensity's error, but can come out negative.
    riesz = 2 * first.mass * sum(arm.balance for arm in arms) - balance**2
    riesz = riesz if first.weights @ riesz > 0 else balance**2
    return Confounding(effect, squares, unit, riesz, balance)


def strength(cf_y: Floats, cf_d: Floats, rho: float) -> Floats:
    return abs(rho) * np.sqrt(cf_y * cf_d / (1 - cf_d))
