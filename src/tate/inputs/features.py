"""Covariates as the standardised features that the default models see."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from tate.inputs.arrays import Floats, Ints

MOST_LEVELS = 200
RAREST_LEVEL = 3
SKEWED = 1.0
GAP = 2.0
MARGIN = 0.25  # of the training units' range, by which a model may go beyond it


def common_levels(codes: Floats) -> Ints:
    """Return the levels that are frequent enough for a column of their own."""
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.intp))
    ranked = np.argsort(-counts, kind="stable")[:MOST_LEVELS]
    return np.sort(ranked[counts[ranked] >= RAREST_LEVEL])


def reach(values: Floats, axis: int) -> tuple[Floats, Floats]:
    """Return the limits within which a model of these training values is trusted."""
    low, high = values.min(axis=axis, keepdims=True), values.max(axis=axis, keepdims=True)
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def fences(values: Floats, gap: float = GAP) -> tuple[float, float]:
    """Return the limits beyond which a value is parted from the rest by a wide gap.

    A gap is wide if it is `gap` times as long as the way to it from the far quartile of the
    distinct values. So a long tail lies inside, even beside many zeros, and a code such as 9999
    lies outside, however common.
    """

    def upper(ordered: Floats) -> float:
        quarter = len(ordered) // 4
        tail = ordered[-max(quarter, 1) - 1 :]
        limits = tail + gap * (tail - ordered[quarter])
        wide = (tail[1:] > limits[:-1]) & (tail[:-1] > ordered[quarter])
        return float(limits[wide.argmax() if wide.any() else -1])

    ordered = np.unique(values)
    return -upper(-ordered[::-1]), upper(ordered)


@dataclass(frozen=True, eq=False)
class _Column:
    """How one covariate becomes features."""

    flag_missing: bool
    levels: Ints | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)
    fill: float = 0.0
    quantiles: tuple[Floats, Floats] | None = None

    @classmethod
    def fit(cls, values: Floats, categorical: bool) -> Self:
        seen = values[~np.isnan(values)]
        gaps = len(seen) < len(values)
        if categorical or not len(seen):
            return cls(gaps, common_levels(values))
        low, high = fences(seen)
        seen, quantiles = seen[(seen >= low) & (seen <= high)], None
        centred = seen - seen.mean()
        if abs(centred**2 @ centred) > SKEWED * len(seen) * centred.std() ** 3:
            # Incomes and lab values often act through their logarithm or rank.
            shares = np.linspace(0.005, 0.995, 100)
            points, first = np.unique(np.quantile(seen, shares), return_index=True)
            quantiles = (points, special.ndtri(shares[first])) if len(points) > 10 else None
        return cls(gaps, None, (low, high), float(seen.mean()), quantiles)

    def features(self, values: Floats) -> list[Any]:
        flags = [np.isnan(values)] if self.flag_missing else []
        if self.levels is not None:
            return [values == level for level in self.levels] + flags
        # At the end of the range an outlying value would get the most extreme weight. So it counts
        # as the mean, and has features of its own, which are constant where there is none.
        low, high = self.limits
        filled = np.where((values >= low) & (values <= high), values, self.fill)
        ranks = [] if self.quantiles is None else [np.interp(filled, *self.quantiles)]
        excess = [np.fmax(low - values, 0), np.fmax(values - high, 0)]
        return [filled, *ranks, *flags, values < low, values > high, *excess]


class Encoder:
    """Standardised features, learnt from training rows alone and held near their range.

    Features are rows and units are columns, here and in the default models.
    """

    def __init__(self, numbers: Floats, categorical: list[bool]) -> None:
        self.columns = [_Column.fit(*pair) for pair in zip(numbers.T, categorical, strict=True)]
        raw = self._expand(numbers)
        self.varying = np.ptp(raw, axis=1) > 0
        raw = raw[self.varying]
        self.low, self.high = reach(raw, axis=1)
        self.mean, self.spread = raw.mean(axis=1, keepdims=True), raw.std(axis=1, keepdims=True)

    def __call__(self, numbers: Floats) -> Floats:
        raw = self._expand(numbers)[self.varying]
        return (np.clip(raw, self.low, self.high) - self.mean) / self.spread

    def _expand(self, numbers: Floats) -> Floats:
        pairs = zip(self.columns, numbers.T, strict=True)
        features = [feature for column, values in pairs for feature in column.features(values)]
        return np.array(features, dtype=np.float64).reshape(-1, len(numbers))
