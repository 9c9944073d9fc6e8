"""Two-point sums by table: one look-up for eight units, in place of eight multiply-adds.

numba compiles for the vector units of the machine at hand. Tables are in single precision, which
halves the traffic to the cache; each block's total is added up in double precision.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

Singles = NDArray[np.float32]

LINE = 16  # floats in a cache line
WIDEST = 64  # columns at once: four tables then take 256 KB, and stay in cache
GROUPS = 4  # tables summed in one visit to a draw's row


def add_from_tables(
    sums: Floats, block: Floats, bits: NDArray[np.uint8], low: float, high: float
) -> None:
    """Do what `two_point.add_product` does."""
    if spare := -len(bits) % GROUPS:
        bits = np.pad(bits, [(0, spare), (0, 0)])
    for start in range(0, block.shape[1], WIDEST):
        columns = block[:, start : start + WIDEST]
        used = columns.shape[1]
        width = used + -used % LINE
        padded = _aligned_zeros(8 * len(bits), width)
        padded[: len(block), :used] = columns
        totals, tables = _aligned_zeros(len(sums), width), _aligned_zeros(GROUPS, 256, width)
        _add_groups(totals, padded, bits, np.float32(low), np.float32(high - low), tables)
        sums[:, start : start + used] += totals[:, :used]


def _aligned_zeros(*shape: int) -> Singles:
    size = math.prod(shape)
    buffer = np.zeros(size + LINE, dtype=np.float32)
    skip = -buffer.ctypes.data // 4 % LINE
    return buffer[skip : skip + size].reshape(shape)


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return numba.njit(nogil=True, cache=True)(function)
    except RuntimeError:  # no folder for the cache can be written
        return numba.njit(nogil=True)(function)


@_compiled
def _fill(table: Singles, units: Singles, low: np.float32, step: np.float32) -> None:
    """Row b becomes the sum over eight units of ξ times the unit, with ξ read from b's bits."""
    width = table.shape[1]
    for column in range(width):
        table[0, column] = 0
    for bit in range(8):
        for column in range(width):
            table[0, column] += low * units[bit, column]
    for bit in range(8):
        unit = units[bit]
        for byte in range(1 << bit):
            clear, marked = table[byte], table[byte + (1 << bit)]
            for column in range(width):
                marked[column] = clear[column] + step * unit[column]


@_compiled
def _add_groups(
    totals: Singles,
    units: Singles,
    bits: NDArray[np.uint8],
    low: np.float32,
    step: np.float32,
    tables: Singles,
) -> None:
    for group in range(0, len(bits), GROUPS):
        for which in range(GROUPS):
            first = 8 * (group + which)
            _fill(tables[which], units[first : first + 8], low, step)
        for draw in range(len(totals)):
            a, b = tables[0, bits[group, draw]], tables[1, bits[group + 1, draw]]
            c, d = tables[2, bits[group + 2, draw]], tables[3, bits[group + 3, draw]]
            total = totals[draw]
            for column in range(len(total)):
                total[column] += (a[column] + b[column]) + (c[column] + d[column])
