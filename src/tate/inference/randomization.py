"""The randomisation test: the largest Welch statistic, under every assignment or a sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tate.inference.assignments import Arms, Assignments
from tate.inference.bands import TestResult
from tate.inputs.arrays import Floats, divide

# Both are for residuals of mean square 1. Arms with no spread get a large but finite statistic, and
# statistics that differ by rounding alone, such as those of mirrored assignments, count as equal.
LEAST_VARIANCE = 1e-12
TIE = 1e-10


@dataclass(frozen=True, eq=False)
class Statistic:
    """`residuals` (things assigned, channels, grid) must not depend on the assignment."""

    residuals: Floats
    counts: list[int]
    pairs: list[tuple[int, int]]

    def __call__(self, arms: Arms) -> Floats:
        """Return each assignment's largest t² over pairs of arms and the grid, for each channel."""
        sums = [
            (arms == arm).astype(np.float64) @ self._terms for arm in range(1, len(self.counts))
        ]
        sums.insert(0, self._totals - sum(sums))
        means, variances = zip(*map(self._moments, sums, self.counts), strict=True)
        largest = np.zeros_like(means[0])
        for a, b in self.pairs:
            squared = (means[a] - means[b]) ** 2 / (variances[a] + variances[b] + LEAST_VARIANCE)
            np.maximum(largest, squared, out=largest)
        return largest.reshape(len(arms), *self.residuals.shape[1:]).max(axis=2)

    def _moments(self, sums: Floats, count: int) -> tuple[Floats, Floats]:
        """Return an arm's mean and its variance. An arm of one borrows the spread of all."""
        totals, squares = (sums, count) if self._balanced else np.split(sums, 2, axis=1)
        mean = totals / count
        spread = (squares - totals * mean) / (count - 1) if count > 1 else np.ones(1)
        return mean, np.maximum(spread, 0) / count

    @property
    def _balanced(self) -> bool:
        """Two equal arms' variances only count by their sum, so the squares need no summing."""
        return len(self.counts) == 2 and self.counts[0] == self.counts[1]

    @cached_property
    def _terms(self) -> Floats:
        flat = self.residuals.reshape(len(self.residuals), -1)
        flat = flat - flat.mean(axis=0)
        flat = divide(flat, np.abs(flat).max(axis=0))  # first, so that no square overflows
        flat = divide(flat, np.sqrt((flat**2).mean(axis=0)))
        return flat if self._balanced else np.hstack([flat, flat**2])

    @cached_property
    def _totals(self) -> Floats:
        totals: Floats = self._terms.sum(axis=0)
        return totals


def randomize(
    statistic: Statistic, design: Assignments, n_draws: int, level: float, rng: np.random.Generator
) -> TestResult:
    observed = statistic(design.arm.astype(np.int8)[np.newaxis])
    if design.count <= n_draws:
        draws = np.concatenate(list(map(statistic, design.every())))
    else:  # counting the actual assignment among the draws keeps the test exact
        draws = np.concatenate([observed, *map(statistic, design.sample(n_draws, rng))])
    reached = _bounded(observed) * (1 - TIE) - TIE**2
    as_large = _bounded(draws) >= reached
    adjusted = (_bounded(draws.max(axis=1, keepdims=True)) >= reached).mean(axis=0)
    ranked = np.sort(np.where(as_large, np.maximum(draws, observed), draws), axis=0)
    rank = int((1 - level) * len(draws) + 1e-9)
    return TestResult(
        statistic=np.sqrt(observed[0]),
        critical_value=np.sqrt(ranked[-min(rank + 1, len(draws))]),
        p_value=as_large.mean(axis=0),
        adjusted_p_value=adjusted,
        joint_p_value=float(adjusted.min()),
        level=level,
    )


def _bounded(squared: Floats) -> Floats:
    """On this scale rounding errors are small, even where the variance nearly vanishes."""
    return squared / (1 + squared)
