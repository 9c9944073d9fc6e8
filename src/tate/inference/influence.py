"""Means of scores, their differences, and their influence values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tate.inference.leverage import Leverage
from tate.inputs.arrays import Bools, Floats, chunks, divide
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
    """

    scores: Floats
    mass: Floats
    weights: Floats
    arm: Arm | None = None
    in_sample: bool = False

    @cached_property
    def shares(self) -> Floats:
        return self.weights / (self.weights @ self.mass)

    @cached_property
    def value(self) -> Floats:
        return np.tensordot(self.shares, self.scores, axes=1)

    def influence(self, units: slice) -> Floats:
        values = self.mass[units, None, None] * -self.value
        values += self.scores[units]
        values *= self.shares[units, None, None]
        return values


@dataclass(frozen=True, eq=False)
class Contrast:
    """Some means less others. Influence values are made on demand, being as large as the curves.

    `groups` marks the sets of units, such as the two arms, that the contrast compares. Where it
    compares the arms, `odds` gives each unit's odds of being in the arm that it is in. Where it is
    one arm's mean, `others` are the other arms' means.
    """

    plus: tuple[Mean, ...]
    minus: tuple[Mean, ...]
    groups: tuple[Bools, ...]
    grouping: Grouping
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
    def leverage(self) -> Leverage:
        weights = np.max([mean.weights for mean in self.plus + self.minus], axis=0)
        if self.groups[0].all():  # a slope, in which a unit weighs as its mass does
            weights = weights * self.plus[0].mass
        shares = np.array([self.grouping.sum(weights * group) for group in self.groups])
        return Leverage(shares / shares.sum(axis=1, keepdims=True), self.plus[0].in_sample)

    def influence(self) -> Floats:
        """Return a row for each unit or cluster. Their squares sum to the variance."""
        clusters = self.grouping.clusters
        total = np.zeros((self.grouping.n_clusters or len(self.groups[0]), self.value.size))
        for part, flat in self.of_units():
            if clusters is None:
                total[part] = flat
            else:
                present, rows = np.unique(clusters[part], return_inverse=True)
                total[present] += sum_by(rows, flat)
        total *= self.leverage.factors[:, None]
        return total.reshape(-1, *self.value.shape)

    def of_units(self) -> Iterator[tuple[slice, Floats]]:
        """Yield runs of units with their influence values, one flat row for each unit."""
        for part in chunks(len(self.groups[0]), self.value.size):
            values = self.plus[0].influence(part)
            for mean in self.plus[1:]:
                values += mean.influence(part)
            for mean in self.minus:
                values -= mean.influence(part)
            yield part, values.reshape(-1, self.value.size)


def difference(first: Contrast, second: Contrast) -> Contrast:
    """Return one arm's mean less another's."""
    one, other, odds = first.plus[0].arm, second.plus[0].arm, None
    if one is not None and other is not None:
        chance = np.clip(divide(one.chance, one.chance + other.chance), 1e-6, 1 - 1e-6)
        odds = one.members * (chance / (1 - chance)) + other.members * ((1 - chance) / chance)
    return Contrast(first.plus, second.plus, first.groups + second.groups, first.grouping, odds)
