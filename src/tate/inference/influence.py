"""Means of scores, their differences, and their influence values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from tate._arrays import Bools, Floats, Ints, chunks, divide
from tate.inputs.sample import count_independent

MOST_SHORTFALL = 2  # in its own standard errors, so that it fades as the sample grows


@dataclass(frozen=True, eq=False)
class Arm:
    """How one arm's units stand in for the whole population.

    Every unit, a member or not, has a `chance` of being in the arm, and a `balance`: the factor
    by which its score would then count its residual, such as 1 / `chance`.
    """

    members: Bools
    chance: Floats
    balance: Floats


@dataclass(frozen=True, eq=False)
class Mean:
    """The ratio of the weighted sums of `scores`, of shape (n, channels, T), and of `mass`."""

    scores: Floats
    mass: Floats
    weights: Floats
    arm: Arm | None = None

    @cached_property
    def shares(self) -> Floats:
        return self.weights / (self.weights @ self.mass)

    @cached_property
    def value(self) -> Floats:
        return np.tensordot(self.shares, self.scores, axes=1)

    def influence(self, units: slice) -> Floats:
        values = self.scores[units] - self.mass[units, None, None] * self.value
        values *= self.shares[units, None, None]
        return values


@dataclass(frozen=True, eq=False)
class Contrast:
    """Some means less others. Influence values are made on demand, being as large as the curves.

    `groups` marks the sets of units, such as the two arms, that the contrast compares. Where it
    compares the arms, `odds` gives each unit's odds of being in the arm that it is in.
    """

    plus: tuple[Mean, ...]
    minus: tuple[Mean, ...]
    groups: tuple[Bools, ...]
    clusters: Ints | None
    odds: Floats | None = None
    others: tuple[Mean, ...] = ()

    def __sub__(self, other: Self) -> Self:
        return replace(
            self,
            plus=self.plus + other.minus,
            minus=self.minus + other.plus,
            groups=self.groups + other.groups,
        )

    def among(self, members: Bools) -> Self:
        def restrict(means: tuple[Mean, ...]) -> tuple[Mean, ...]:
            return tuple(replace(mean, weights=mean.weights * members) for mean in means)

        groups = tuple(group & members for group in self.groups)
        return replace(self, plus=restrict(self.plus), minus=restrict(self.minus), groups=groups)

    @cached_property
    def value(self) -> Floats:
        return np.asarray(sum(m.value for m in self.plus) - sum(m.value for m in self.minus))

    @property
    def rounding(self) -> Floats:
        """For each channel, a least standard error, well above the means' rounding error."""
        return 1e-10 * np.abs([mean.value for mean in self.plus + self.minus]).max(axis=(0, 2))

    @cached_property
    def n_units(self) -> int:
        return int(np.any(self.groups, axis=0).sum())

    @cached_property
    def n_independent(self) -> int:
        return count_independent(np.asarray(np.any(self.groups, axis=0)), self.clusters)

    @property
    def correction(self) -> float:
        """The factor that makes a sum of squared influence values an unbiased variance."""
        return self.n_independent / (self.n_independent - 1)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Welch's, if the groups' variances are equal."""
        sizes = np.array([count_independent(group, self.clusters) for group in self.groups])
        welch = (1 / sizes).sum() ** 2 / (1 / sizes**2 / np.maximum(sizes - 1, 1)).sum()
        return min(float(welch), self.n_independent - 1)

    def influence(self) -> Floats:
        """Return a row for each unit or cluster. The estimate's error is about the rows' sum."""
        n, size = len(self.groups[0]), self.value.size
        total = np.zeros((n if self.clusters is None else self.clusters.max() + 1, size))
        for part, flat in self._of_units():
            if self.clusters is None:
                total[part] = flat
            else:
                present, rows = np.unique(self.clusters[part], return_inverse=True)
                adder = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
                total[present] += adder @ flat
        return total.reshape(-1, *self.value.shape)

    def shortfall(self, std_error: Floats) -> Floats:
        """Return the share by which the variance may be too small, at each grid point.

        Curves are skewed. If the heavily weighted units of one arm happen to lack the rare large
        values, the estimate is off and its standard error is small, both at once. Like units in
        the other arm still show those values. So this compares the sum of squares with its mean
        over new draws of treatment, with residuals held fixed: each square times its unit's odds.
        """
        if self.odds is None:
            return np.zeros_like(self.value)
        total, gap, spread = np.zeros((3, self.value.size))
        per_error = divide(np.ones(1), std_error.ravel())  # keeps fourth powers in range
        for part, values in self._of_units():
            values *= per_error
            values *= values
            change = self.odds[part] - 1
            total += values.sum(axis=0)
            gap += change @ values
            values *= values
            spread += change**2 @ values
        gap = np.clip(gap, 0, MOST_SHORTFALL * np.sqrt(spread))
        return divide(gap, total).reshape(self.value.shape)

    def _of_units(self) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of units with their influence values, one flat row for each unit."""
        for part in chunks(len(self.groups[0]), self.value.size):
            values = self.plus[0].influence(part)
            for mean in self.plus[1:]:
                values += mean.influence(part)
            for mean in self.minus:
                values -= mean.influence(part)
            yield part, values.reshape(-1, self.value.size)
