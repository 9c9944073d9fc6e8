"""The wild cluster bootstrap, for a regression on few independent clusters.

Residuals are taken under the hypothesis, and each cluster's get a random sign. Every draw is fitted
and studentised afresh (Cameron, Gelbach and Miller, 2008), from residuals that are corrected for
their leverage (MacKinnon, Nielsen and Webb, 2023). With the d and L of `Design.spread`, signed
scores u have the estimate Σu and the influence values (I - L L' / d) u.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tate.inference.influence import Contrast
from tate.inference.inversion import FLOOR, Band, InvertedTest
from tate.inference.least_squares import RegressionLeverage
from tate.inference.testing import check_draws, critical_value
from tate.inputs.arrays import Floats, divide

FEWEST, MOST = 8, 50  # clusters: fewer have too few signs to reject at 1 %
FEWEST_IN_ARM = 3
LEAST_DRAW = 0.01  # keeps a channel's rounding errors from being evidence


def suits(contrast: Contrast) -> bool:
    leverage = contrast.leverage
    return (
        isinstance(leverage, RegressionLeverage)
        and FEWEST <= leverage.groups.any(axis=0).sum() <= len(leverage.own) <= MOST
        and leverage.groups.sum(axis=1).min() >= FEWEST_IN_ARM
    )


@dataclass(frozen=True, eq=False)
class Wild(InvertedTest):
    seed: int

    def _wide(self, level: float, joint: bool) -> Band:
        check_draws(level, self.n_draws)
        (centre, scale), draws = self._ratio, self._at_estimate
        half = critical_value(0 * draws[0], draws, level, joint)[:, None] * scale
        return centre - half, centre + half

    @cached_property
    def _scores(self) -> list[Floats]:
        return [c.influence() / c.leverage.factors[:, None, None] for c in self.contrasts]

    @cached_property
    def _ratio(self) -> tuple[Floats, Floats]:
        pairs = zip(self._scores, self.contrasts, strict=True)
        errors = [_floored(np.hypot.reduce(scores), c.rounding[:, None]) for scores, c in pairs]
        return self._estimate, np.hstack(errors)

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        draws = []
        for contrast, scores in zip(self.contrasts, self._scores, strict=True):
            leverage: Any = contrast.leverage
            shares = (leverage.own / leverage.own.sum())[:, None, None]
            left = np.sqrt(1 - leverage.hat[:, None, None] + shares)
            draws.append(self._draw(contrast, (scores + shares * contrast.value) / left))
        statistic, largest = np.abs(divide(*self._ratio)).max(axis=1), np.max(draws, axis=0)
        largest[0] = np.maximum(statistic, LEAST_DRAW)  # the study itself
        return statistic, largest

    @cached_property
    def _at_estimate(self) -> Floats:
        draws = []
        for contrast, scores in zip(self.contrasts, self._scores, strict=True):
            leverage: Any = contrast.leverage
            draws.append(self._draw(contrast, scores / (1 - leverage.hat[:, None, None])))
        return np.asarray(np.max(draws, axis=0))

    @cached_property
    def _signs(self) -> Floats:
        """All signs up to a mirror image if they are few, or a sample. The first are all 1."""
        count = len(self._scores[0])
        if 2 ** (count - 1) <= self.n_draws + 1:
            flips = np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1
        else:
            flips = np.random.default_rng(self.seed).integers(2, size=(self.n_draws + 1, count))
            flips[0] = 0
        return 1.0 - 2 * flips

    def _draw(self, contrast: Contrast, scores: Floats) -> Floats:
        """Return each draw's largest t in each channel. A variance is quadratic in the signs."""
        leverage: Any = contrast.leverage
        levels, slopes = leverage.shared(np.ones(len(scores)))
        fitted = divide((levels @ levels.T).toarray() + slopes @ slopes.T, leverage.own)
        left = np.eye(len(scores)) - fitted
        i, j = np.triu_indices(len(scores))
        pairs = self._signs[:, i] * self._signs[:, j] * ((left.T @ left)[i, j] * (2 - (i == j)))
        draws = np.empty((len(pairs), scores.shape[1]))
        for channel, least in enumerate(contrast.rounding):
            unit = np.abs(scores[:, channel]).max() or 1.0
            own = scores[:, channel] / unit
            errors = _floored(np.sqrt(np.maximum(pairs @ (own[i] * own[j]), 0)), least / unit)
            draws[:, channel] = divide(np.abs(self._signs @ own), errors).max(axis=1)
        return np.maximum(draws, LEAST_DRAW)


def _floored(errors: Floats, least: Any) -> Floats:
    return np.maximum(errors, FLOOR * np.maximum(errors.max(axis=1, keepdims=True), least))
