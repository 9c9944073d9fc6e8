"""The assignments that a randomisation could have made: all of them, or a sample."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tate._arrays import Ints

Arms = NDArray[np.int8]  # a row for each assignment, and a column for each thing assigned

BATCH_ENTRIES = 2**21


@dataclass(frozen=True, eq=False)
class Assignments:
    """Every way to shuffle `arm` within `strata`, all equally likely."""

    arm: Ints
    strata: Ints

    @cached_property
    def count(self) -> float:
        """How many there are. It is exact while they are few enough to list."""
        cells = np.unique(self.strata * (self.arm.max() + 1) + self.arm, return_counts=True)[1]
        logs = (
            special.gammaln(np.bincount(self.strata) + 1).sum() - special.gammaln(cells + 1).sum()
        )
        return round(math.exp(logs)) if logs < 700 else math.inf

    def every(self) -> Iterator[Arms]:
        members = [row for rows in self._by_size for row in rows if np.ptp(self.arm[row])]
        orders = [_orders(self.arm[row]) for row in members]
        for numbers in self._batches(int(self.count)):
            batch = self._copies(len(numbers))
            for row, order in zip(members, orders, strict=True):
                numbers, digit = np.divmod(numbers, len(order))
                batch[:, row] = order[digit]
            yield batch

    def sample(self, size: int, rng: np.random.Generator) -> Iterator[Arms]:
        back = np.argsort(np.concatenate([rows.ravel() for rows in self._by_size]))
        for numbers in self._batches(size):
            parts = []
            for rows in self._by_size:
                shuffled = np.tile(self.arm[rows], (len(numbers), 1, 1))  # quickest as whole words
                rng.permuted(shuffled, axis=2, out=shuffled)
                parts.append(shuffled.reshape(len(numbers), -1).astype(np.int8))
            yield (
                np.concatenate(parts, axis=1).take(back, axis=1) if self.strata.any() else parts[0]
            )

    @cached_property
    def _by_size(self) -> list[Ints]:
        """For each size of stratum, the members of those strata, with a row for each."""
        order = np.argsort(self.strata, kind="stable")
        sizes = np.bincount(self.strata)[self.strata[order]]
        return [order[sizes == size].reshape(-1, size) for size in np.unique(sizes)]

    def _batches(self, size: int) -> Iterator[Ints]:
        step = max(1, BATCH_ENTRIES // max(len(self.arm), 2**12))
        return (np.arange(start, min(size, start + step)) for start in range(0, size, step))

    def _copies(self, count: int) -> Arms:
        return np.tile(self.arm.astype(np.int8), (count, 1))


def _orders(arm: Ints) -> Arms:
    """List the distinct orders of some labels, by placing the rarest among the others' orders."""
    labels, counts = np.unique(arm, return_counts=True)
    if len(labels) == 1:
        return arm.astype(np.int8)[np.newaxis]
    label, others = labels[counts.argmin()], _orders(arm[arm != labels[counts.argmin()]])
    blocks = []
    for places in itertools.combinations(range(len(arm)), counts.min()):
        before = np.subtract(places, np.arange(len(places)))
        blocks.append(np.insert(others, before, label, axis=1))
    return np.concatenate(blocks)
