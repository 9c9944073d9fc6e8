"""The randomisation test: the largest Welch statistic, under every assignment or a sample."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tate.inference.assignments import Arms, Assignments
from tate.inputs.arrays import MANY_CHANNELS, Floats, divide

LEAST_VARIANCE = 1e-12  # of a mean square: arms with no spread get a large but finite statistic
SINGLE_TIE = 1e-5  # rounding in single precision, on the scale of t / √(1 + t²)
BLOCK_SUMS = 2**17
MOST_DENSE = 8  # arms; the members of more are a sparse matrix
MOST_SUMS = 2**21


@dataclass(frozen=True, eq=False)
class Statistic:
    """`residuals` (things assigned, channels, grid) must not depend on the assignment."""

    residuals: Floats
    counts: list[int]
    pairs: list[tuple[int, int]]
    is_rough: bool = False  # in single precision

    def __call__(self, arms: Arms) -> Floats:
        """Return each assignment's largest t² over pairs of arms and the grid, for each channel."""
        _, n_channels, n_points = self.residuals.shape
        most = max(1, MOST_SUMS // len(self.counts) // n_points)
        if len(arms) > most:
            return np.vstack([self(arms[at : at + most]) for at in range(0, len(arms), most)])
        members = self._members(arms)
        largest = np.empty((n_channels, len(arms)))
        width = max(1, BLOCK_SUMS // len(arms) // n_points // (len(self.counts) - 1))
        compare = self._of_two if self._has_two else self._of_several
        for first in range(0, n_channels, width):
            columns = slice(first * n_points, (first + width) * n_points)
            values = compare(members, *(terms[columns] for terms in self._terms))
            largest[first : first + width] = values.reshape(-1, n_points, len(arms)).max(axis=1)
        if self._has_two:
            a, b = self.counts
            lost = 1 / (a * a * (a - 1)) + 1 / (b * b * (b - 1))
            largest *= (1 / a + 1 / b) ** 2 / np.maximum(1 - lost * largest, LEAST_VARIANCE)
        return largest.T

    def _members(self, arms: Arms) -> Any:
        """Return 0 or 1 for each unit, with a column for each arm but the first and assignment."""
        n_others = len(self.counts) - 1
        if n_others < MOST_DENSE:
            # Summed over the smaller of two arms, no term of D is negative, and no digit is lost.
            summed = [np.argmin(self.counts)] if self._has_two else range(1, n_others + 1)
            marks = arms == np.array(summed, arms.dtype)[:, None, None]
            return marks.reshape(-1, arms.shape[1]).T.astype(self._terms[0].dtype)
        from scipy import sparse

        units, draws = np.nonzero(arms.T)
        columns = (arms[draws, units].astype(np.intp) - 1) * len(arms) + draws
        starts = np.append(0, np.count_nonzero(arms, axis=0).cumsum())
        shape = arms.shape[1], n_others * len(arms)
        return sparse.csr_array((np.ones(len(units)), columns, starts), shape=shape)

    def _of_two(self, members: Any, values: Any, spreads: Any) -> Any:
        """Return S² / D, which rises with t². S and D are the smaller arm's sums of the terms.

        With arms of a and b, t² = (1/a + 1/b)² S² / (D - (1 / (a²(a - 1)) + 1 / (b²(b - 1))) S²).
        """
        sums = values @ members
        sums *= sums
        if self.counts[0] == self.counts[1]:  # D is then the same for every assignment
            sums /= spreads[:, :1] * self.counts[1]
        else:
            sums /= spreads @ members
        return sums

    def _of_several(self, members: Any, values: Any, squares: Any) -> Any:
        sums = []
        for terms in values, squares:
            others = np.hsplit(terms @ members, len(self.counts) - 1)
            sums.append([terms.sum(axis=1, keepdims=True) - sum(others), *others])
        means, variances = zip(*map(_moments, *sums, self.counts), strict=True)
        largest = np.zeros_like(means[0])
        for a, b in self.pairs:
            squared = (means[a] - means[b]) ** 2 / (variances[a] + variances[b] + LEAST_VARIANCE)
            np.maximum(largest, squared, out=largest)
        return largest

    @property
    def _has_two(self) -> bool:
        return len(self.counts) == 2 and min(self.counts) > 1

    @cached_property
    def _terms(self) -> tuple[Any, Any]:
        """The standardised residuals, and what sums to their spread. Units are columns."""
        flat = self.residuals.reshape(len(self.residuals), -1)
        flat = flat - flat.mean(axis=0)
        flat = divide(flat, np.abs(flat).max(axis=0))  # first, so that no square overflows
        flat = divide(flat, np.sqrt((flat**2).mean(axis=0))).T
        squares = flat**2
        if self._has_two:
            other, own = (1 / (count * (count - 1)) for count in sorted(self.counts)[::-1])
            rest = other * squares.sum(axis=1, keepdims=True) + LEAST_VARIANCE
            squares = (own - other) * squares + rest / min(self.counts)
        dtype = np.float32 if self.is_rough else np.float64
        return np.ascontiguousarray(flat, dtype), np.ascontiguousarray(squares, dtype)


def _moments(totals: Any, squares: Any, count: int) -> tuple[Any, Any]:
    """Return an arm's mean and its variance. An arm of one borrows the spread of all."""
    mean = totals / count
    spread = (squares - totals * mean) / (count - 1) if count > 1 else np.ones(1)
    return mean, np.maximum(spread, 0) / count


def draw(
    statistic: Statistic, design: Assignments, n_draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return the study's largest t in each channel, and that of each assignment tried."""
    observed = statistic(design.arm[np.newaxis])
    is_rough = observed.size >= MANY_CHANNELS and statistic._has_two
    quick = replace(statistic, is_rough=True) if is_rough else statistic
    is_listed = design.count <= n_draws
    draws = np.concatenate(
        list(map(quick, design.every() if is_listed else design.sample(n_draws, rng)))
    )
    if is_rough:  # a draw that may be tied with a channel's statistic counts as tied
        ranked = np.sort(np.append(observed, 0))
        limits = np.sqrt(_bounded(ranked)) - SINGLE_TIE
        draws = np.maximum(draws, ranked[limits.searchsorted(np.sqrt(_bounded(draws))) - 1])
    # Counting the actual assignment among the draws keeps the test exact.
    return np.sqrt(observed[0]), np.sqrt(draws if is_listed else np.concatenate([observed, draws]))


def _bounded(squared: Floats) -> Floats:
    """On this scale rounding errors are small, even where the variance nearly vanishes."""
    return squared / (1 + squared)
