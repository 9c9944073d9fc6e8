"""The wild cluster bootstrap, for a regression on few independent clusters.

Residuals are taken under the hypothesis, and each cluster's get a random sign. Every draw is fitted
and studentised afresh (Cameron, Gelbach and Miller, 2008), from residuals that are corrected for
their leverage (MacKinnon, Nielsen and Webb, 2023). With the d and L of `Design.spread`, signed
scores u have the estimate Σu and the influence values (I - L L' / d) u.

So few clusters give noisy variances, and the largest t is then mostly that noise. So each variance
is drawn towards the profile of the variance within clusters, which neither signs nor effect change.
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
from tate.inputs.grouping import Grouping, renumber

FEWEST, MOST = 8, 50  # clusters: fewer have too few signs to reject at 1 %
FEWEST_IN_ARM = 3
POOLED = 0.25  # the share of a variance that follows that profile
LEAST_DRAW = 0.01  # keeps a channel's rounding errors from being evidence


def suits(contrast: Contrast) -> bool:
    leverage = contrast.leverage
    return (
        isinstance(leverage, RegressionLeverage)
        and not contrast.is_filled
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
    def _parts(self) -> list["_Clusters"]:
        return [_Clusters(contrast, contrast.leverage) for contrast in self.contrasts]

    @cached_property
    def _ratio(self) -> tuple[Floats, Floats]:
        return self._estimate, np.hstack([part.scale() for part in self._parts])

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        statistic = np.abs(divide(*self._ratio)).max(axis=1)
        draws = np.max([part.draw(self._signs, part.at_zero()) for part in self._parts], axis=0)
        draws[0] = np.maximum(statistic, LEAST_DRAW)  # the study itself
        return statistic, draws

    @cached_property
    def _at_estimate(self) -> Any:
        return np.max([part.draw(self._signs, part.left_out()) for part in self._parts], axis=0)

    @cached_property
    def _signs(self) -> Floats:
        """All signs up to a mirror image if they are few, or a sample. The first are all 1."""
        count = self.contrasts[0].n_rows
        if 2 ** (count - 1) <= self.n_draws + 1:
            flips = np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1
        else:
            flips = np.random.default_rng(self.seed).integers(2, size=(self.n_draws + 1, count))
            flips[0] = 0
        return 1.0 - 2 * flips


@dataclass(frozen=True, eq=False)
class _Clusters:
    """One contrast's scores, of shape (clusters, channels, T)."""

    contrast: Contrast
    leverage: Any

    def scale(self) -> Floats:
        return _scale(np.hypot.reduce(self._scores), self._profile, self.contrast.rounding[:, None])

    def at_zero(self) -> Any:
        """The scores of the fit that has no effect, and so less leverage."""
        shares = (self.leverage.own / self.leverage.own.sum())[:, None, None]
        left = np.sqrt(1 - self.leverage.hat[:, None, None] + shares)
        return (self._scores + shares * self.contrast.value) / left

    def left_out(self) -> Any:
        return self._scores / (1 - self.leverage.hat[:, None, None])

    def draw(self, signs: Floats, scores: Floats) -> Floats:
        """Return each draw's largest t in each channel. A variance is quadratic in the signs."""
        levels, slopes = self.leverage.shared(np.ones(len(scores)))
        fitted = divide((levels @ levels.T).toarray() + slopes @ slopes.T, self.leverage.own)
        left = np.eye(len(scores)) - fitted
        i, j = np.triu_indices(len(scores))
        pairs = signs[:, i] * signs[:, j] * ((left.T @ left)[i, j] * (2 - (i == j)))
        draws = np.empty((len(pairs), scores.shape[1]))
        for channel, least in enumerate(self.contrast.rounding):
            unit = np.abs(scores[:, channel]).max() or 1.0
            own = scores[:, channel] / unit
            errors = np.sqrt(np.maximum(pairs @ (own[i] * own[j]), 0))
            errors = _scale(errors, self._profile[channel], least / unit)
            draws[:, channel] = divide(np.abs(signs @ own), errors).max(axis=1)
        return np.maximum(draws, LEAST_DRAW)

    @cached_property
    def _scores(self) -> Any:
        return self.contrast.influence() / self.leverage.factors[:, None, None]

    @cached_property
    def _profile(self) -> Floats:
        """Each point's share of a channel's variance within clusters and arms, if it has any."""
        groups, shape = np.array(self.contrast.groups), self.contrast.value.shape
        codes = renumber(self.contrast.grouping.cluster_of * len(groups) + groups.argmax(axis=0))
        values = np.zeros((len(codes), self.contrast.value.size))
        for units, part in self.contrast.of_units():
            values[units] = part
        unit = np.abs(values).max(axis=0).reshape(shape).max(axis=1, keepdims=True)
        centred = Grouping(np.ones(len(codes)), strata=codes).centre(values)
        spread = np.hypot.reduce(centred).reshape(shape)
        squares = divide(spread * (spread > 1e-6 * unit), unit) ** 2
        return divide(squares, squares.sum(axis=1, keepdims=True))


def _scale(errors: Floats, profile: Floats, least: Any) -> Floats:
    """Pool and floor each row of standard errors."""
    unit = np.maximum(errors.max(axis=1, keepdims=True), least)
    own, share = divide(errors, unit) ** 2, POOLED * profile.any(axis=-1, keepdims=True)
    pooled = (1 - share) * own + share * profile * own.sum(axis=1, keepdims=True)
    return unit * np.maximum(np.sqrt(pooled), FLOOR)
