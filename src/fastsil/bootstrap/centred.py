"""Influence values less their mean, a block of units at a time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

BLOCK_UNITS = 1024


class Centred:
    """Blocks hold ``scale * (values - mean)``.

    `scale` is a power of two. It is 1 unless squares or single-precision sums need it to stay in
    range, and so costs no pass over ordinary input.
    """

    def __init__(self, values: NDArray[Any], largest: float) -> None:
        self.values = values
        self.n_units, self.n_points = values.shape
        exponent = math.frexp(largest)[1]
        self.scale = 1.0 if abs(exponent) < 40 else 2.0 ** min(-exponent, 1000)
        # Measured from the first unit, the mean of a constant column is exact.
        self.mean = values[0].astype(np.float64) * self.scale
        ones = np.ones(BLOCK_UNITS)
        self.mean += sum(ones[: len(block)] @ block for block in self.blocks()) / self.n_units

    def blocks(self) -> Iterator[Floats]:
        """Each block overwrites the one before."""
        buffer = np.empty((min(BLOCK_UNITS, self.n_units), self.n_points))
        for start in range(0, self.n_units, BLOCK_UNITS):
            rows = self.values[start : start + BLOCK_UNITS]
            block = buffer[: len(rows)]
            if self.scale != 1:
                rows = np.multiply(rows, self.scale, out=block, dtype=np.float64)
            yield np.subtract(rows, self.mean, out=block)
