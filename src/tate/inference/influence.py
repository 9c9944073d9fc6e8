"""Means of scores, their differences, and their influence values."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tate.inference.least_squares import Fit, RegressionLeverage
from tate.inference.leverage import Leverage
from tate.inputs.arrays import Bools, Floats, Ints, chunks, divide
from tate.inputs.grouping import Grouping, sum_by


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
    """The ratio of the weighted sums of `scores`, of shape (n, channels, T), and of `mass`.

    `in_sample` says that the scores hold residuals from the same units' mean, not held-out ones.
    `fit` is the regression that they come from, if any.
    """

    scores: Floats
    mass: Floats
    weights: Floats
    arm: Arm | None = None
    in_sample: bool = False
    fit: Fit | None = None

    def among(self, members: Bools) -> Self:
        part = replace(self, weights=self.weights * members)
        if self.fit is None:
            return part
        scores, fit = self.fit.among(members, self.scores, self.weights, self.mass)
        return replace(part, scores=scores, fit=fit)

    @cached_property
    def shares(self) -> Floats:
        return self.weights / (self.weights @ self.mass)

    @cached_property
    def value(self) -> Floats:
        return np.tensordot(self.shares, self.scores, axes=1)

    @property
    def support(self) -> Ints | None:
        """The units that have any influence, or None for all."""
        return None

    def influence(self, units: slice | Ints) -> Floats:
        values = self.mass[units, None, None] * -self.value
        values += self.scores[units]
        values *= self.shares[units, None, None]
        return values


@dataclass(frozen=True, eq=False)
class SharedMean(Mean):
    """A mean whose score is `level` plus `factors` times `scores`, so that arms share one array.

    Over all units, that product has the weighted sum 0.
    """

    level: Floats = field(kw_only=True)
    factors: Any = field(kw_only=True)

    def among(self, members: Bools) -> Any:
        if self.fit is None:
            return super().among(members)
        scores = self.level + self.factors[:, None, None] * self.scores
        return Mean(scores, self.mass, self.weights, self.arm, True, self.fit).among(members)

    @cached_property
    def value(self) -> Floats:
        if self.weights.all():
            return self.level
        return self.level + np.tensordot(self.shares * self.factors, self.scores, axes=1)

    @cached_property
    def support(self) -> Ints | None:
        is_sparse = self.fit is None and self.weights.all()
        return np.flatnonzero(self.factors) if is_sparse else None

    def influence(self, units: slice | Ints) -> Floats:
        values = self.scores[units] * (self.shares[units] * self.factors[units])[:, None, None]
        if self.value is not self.level:
            values += self.shares[units, None, None] * (self.level - self.value)
        return values


@dataclass(frozen=True, eq=False)
class Contrast:
    """Some means less others. Influence values are made on demand, being as large as the curves.

    `groups` marks the sets of units, such as the two arms, that the contrast compares. Where it
    compares the arms, `odds` gives each unit's odds of being in the arm that it is in. Where it is
    one arm's mean, `others` are the other arms' means. `is_filled` says that some clusters had
    their outcomes filled in, so that only those in `groups` show the error.
    """

    plus: tuple[Mean, ...]
    minus: tuple[Mean, ...]
    groups: tuple[Bools, ...]
    grouping: Grouping
    odds: Floats | None = None
    others: tuple[Mean, ...] = ()
    is_filled: bool = False

    def __sub__(self, other: Self) -> Self:
        return replace(
            self,
            plus=self.plus + other.minus,
            minus=self.minus + other.plus,
            groups=self.groups + other.groups,
        )

    def among(self, members: Bools) -> Self:
        def restrict(means: tuple[Mean, ...]) -> tuple[Mean, ...]:
            return tuple(mean.among(members) for mean in means)

        plus, minus, others = map(restrict, (self.plus, self.minus, self.others))
        groups = tuple(group & members for group in self.groups)
        return replace(self, plus=plus, minus=minus, others=others, groups=groups)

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

    @property
    def is_one_arm(self) -> bool:
        return not self.minus and len(self.groups) == 1 and not self.groups[0].all()

    @cached_property
    def leverage(self) -> Leverage | RegressionLeverage:
        signed = [(1, mean) for mean in self.plus] + [(-1, mean) for mean in self.minus]
        parts = [(m.fit.design, sign * m.shares * m.fit.factor) for sign, m in signed if m.fit]
        if len(parts) == len(signed) and not self.is_one_arm:
            return RegressionLeverage.of(parts, self.groups)
        weights = np.max([mean.weights for mean in self.plus + self.minus], axis=0)
        if self.groups[0].all():  # a slope, in which a unit weighs as its mass does
            weights = weights * self.plus[0].mass
        shares = np.array([self.grouping.sum(weights * group) for group in self.groups])
        return Leverage(shares / shares.sum(axis=1, keepdims=True), self.plus[0].in_sample)

    @property
    def degrees_of_freedom(self) -> float:
        most = self.grouping.count(np.any(self.groups, axis=0)) - 1 if self.is_filled else np.inf
        return min(self.leverage.degrees_of_freedom, max(most, 1))

    @property
    def n_rows(self) -> int:
        """The number of independent units or clusters."""
        return self.grouping.n_clusters or len(self.groups[0])

    @cached_property
    def std_error(self) -> Floats:
        return np.sqrt(sum(np.einsum("ict,ict->ct", values, values) for _, values in self.blocks()))

    @property
    def rows(self) -> Ints:
        """The units or clusters that have any influence."""
        units = self._support
        return (
            np.arange(self.n_rows) if units is None else np.unique(self.grouping.cluster_of[units])
        )

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield runs of `rows` with their influence values."""
        rows = self.rows
        for part in chunks(len(rows), self.value.size):
            yield rows[part], self.influence(part if len(rows) == self.n_rows else rows[part])

    def influence(self, rows: slice | Ints = slice(None)) -> Floats:
        """Return a row for these units or clusters. The squares of all sum to the variance."""
        if self.grouping.clusters is None:
            total = self._of(rows)
        else:
            clusters = np.arange(*rows.indices(self.n_rows)) if isinstance(rows, slice) else rows
            total = np.zeros((len(clusters), self.value.size))
            units, places = self.grouping.members(clusters)
            for part in chunks(len(units), self.value.size):
                first, last = places[part][[0, -1]]
                total[first : last + 1] += sum_by(places[part] - first, self._of(units[part]))
        total *= self.leverage.factors[rows, None]
        return total.reshape(-1, *self.value.shape)

    def of_units(self) -> Iterator[tuple[slice | Ints, Floats]]:
        """Yield runs of units with their influence values, one flat row for each unit."""
        support = self._support
        for part in chunks(len(self.groups[0] if support is None else support), self.value.size):
            units = part if support is None else support[part]
            yield units, self._of(units)

    def _of(self, units: slice | Ints) -> Floats:
        values = self.plus[0].influence(units)
        for mean in self.plus[1:]:
            values += mean.influence(units)
        for mean in self.minus:
            values -= mean.influence(units)
        return values.reshape(-1, self.value.size)

    @property
    def _support(self) -> Ints | None:
        supports: list[Any] = [mean.support for mean in self.plus + self.minus]
        return None if any(s is None for s in supports) else np.unique(np.concatenate(supports))


def difference(first: Contrast, second: Contrast) -> Contrast:
    """Return one arm's mean less another's. What follows their first `Mean` is common to both."""
    one, other, odds = first.plus[0].arm, second.plus[0].arm, None
    if one is not None and other is not None:
        chance = np.clip(divide(one.chance, one.chance + other.chance), 1e-6, 1 - 1e-6)
        odds = one.members * (chance / (1 - chance)) + other.members * ((1 - chance) / chance)
    means, groups = (first.plus[:1], second.plus[:1]), first.groups + second.groups
    return Contrast(*means, groups, first.grouping, odds, is_filled=first.is_filled)
