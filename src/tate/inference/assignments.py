"""The assignments that a randomisation could have made: all of them, or a sample."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tate.inputs.arrays import Ints

Arms = NDArray[Any]  # a row for each assignment, and a column for each thing assigned

BATCH_ENTRIES = 2**21
MOST_CUTS = 7  # beyond it one sort is quicker than a search for each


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
        mixed = [rows for rows in self._alike if np.ptp(self.arm[rows[0]])]
        orders = [_orders(self.arm[rows[0]]) for rows in mixed]
        for numbers in self._batches(int(self.count)):
            batch = np.tile(_small(self.arm), (len(numbers), 1))
            for rows, order in zip(mixed, orders, strict=True):
                for members in rows:
                    numbers, digit = np.divmod(numbers, len(order))
                    batch[:, members] = order[digit]
            yield batch

    def sample(self, size: int, rng: np.random.Generator) -> Iterator[Arms]:
        back = np.argsort(np.concatenate([rows.ravel() for rows in self._alike]))
        for count in map(len, self._batches(size)):
            parts = [
                _shuffles(self.arm[rows[0]], count * len(rows), rng).reshape(count, -1)
                for rows in self._alike
            ]
            # Within one stratum, every order of the columns is as likely as any other.
            yield np.hstack(parts).take(back, axis=1) if self.strata.any() else parts[0]

    @cached_property
    def _alike(self) -> list[Ints]:
        """Group the strata that have the same counts of arms. A row lists a stratum's members."""
        order = np.lexsort((self.arm, self.strata))
        groups = defaultdict(list)
        for members in np.split(order, np.bincount(self.strata).cumsum()[:-1]):
            groups[self.arm[members].tobytes()].append(members)
        return list(map(np.array, groups.values()))

    def _batches(self, size: int) -> Iterator[Ints]:
        step = max(1, BATCH_ENTRIES // max(len(self.arm), 2**12))
        return (np.arange(start, min(size, start + step)) for start in range(0, size, step))


def _shuffles(arm: Ints, count: int, rng: np.random.Generator) -> Arms:
    """Shuffle sorted labels, by giving them out in the order of random keys.

    Only the keys at which the label changes need finding, which is quicker than a shuffle.
    """
    size, cuts = len(arm), np.flatnonzero(np.diff(arm)) + 1
    words = rng.integers(2**64, size=(count, -(-size // 2)), dtype=np.uint64)
    keys = words.view(np.uint32)[:, :size]
    labels, tied = np.full(keys.shape, arm[0], dtype=_small(arm).dtype), np.zeros(count, dtype=bool)
    if len(cuts) > MOST_CUTS:
        order = keys.argsort(axis=1)
        np.put_along_axis(labels, order, arm, axis=1)
        sides = (np.take_along_axis(keys, order[:, cuts - before], axis=1) for before in (0, 1))
        tied |= np.equal(*sides).any(axis=1)
    else:
        for cut in cuts:
            parted = np.partition(keys, cut, axis=1)
            step = labels.dtype.type(arm[cut] - arm[cut - 1])
            labels += (keys >= parted[:, cut, np.newaxis]).view(np.int8) * step
            tied |= parted[:, :cut].max(axis=1) == parted[:, cut]
    if tied.any():
        labels[tied] = _shuffles(arm, int(tied.sum()), rng)
    return labels


def _orders(arm: Ints) -> Arms:
    """List the distinct orders of some labels, by placing the rarest among the others' orders."""
    labels, counts = np.unique(arm, return_counts=True)
    if len(labels) == 1:
        return _small(arm)[np.newaxis]
    rarest = labels[counts.argmin()]
    places = np.array(list(itertools.combinations(range(len(arm)), counts.min())))
    others = _orders(arm[arm != rarest])
    free = np.ones((len(places), len(arm)), dtype=bool)
    np.put_along_axis(free, places, False, axis=1)
    orders = np.full((len(others), *free.shape), rarest, dtype=_small(arm).dtype)
    orders[:, free] = np.tile(others, len(places))
    return orders.reshape(-1, len(arm))


def _small(arm: Ints) -> Arms:
    return arm.astype(np.min_scalar_type(-1 - int(arm.max())))
