"""Multipliers that take two values. A random bit for each unit and draw says which."""

import math

import numpy as np
from numpy.typing import NDArray

from fastsil.bootstrap.centred import Centred
from fastsil.core.bars import Floats

CHANCE_OF_HIGH = {"rademacher": 0.5, "mammen": (5 - math.sqrt(5)) / 10}
BLOCK_DRAWS = 2048
WORTH_COMPILING = 5e9  # multiply-adds; a smaller product is done before numba is imported


def two_point_sup(
    centred: Centred, n_draws: int, chance: float, rng: "np.random.Generator"
) -> Floats:
    low, high = -math.sqrt(chance / (1 - chance)), math.sqrt((1 - chance) / chance)
    add = add_product
    if n_draws >= 256 and centred.n_units * centred.n_points * n_draws > WORTH_COMPILING:
        from fastsil.bootstrap.tables import add_from_tables

        add = add_from_tables
    draws = []
    for part in np.array_split(np.empty(n_draws), math.ceil(n_draws / BLOCK_DRAWS)):
        sums = np.zeros((len(part), centred.n_points))
        for block in centred.blocks():
            bits = random_bits(math.ceil(len(block) / 8), len(part), chance, rng)
            add(sums, block, bits, low, high)
        draws.append(np.abs(sums).max(axis=1))
    return np.concatenate(draws)


def add_product(
    sums: Floats, block: Floats, bits: NDArray[np.uint8], low: float, high: float
) -> None:
    """Add ξᵀ block to each draw's sums. Bit j of ``bits[g, draw]`` belongs to unit 8g + j."""
    chosen = np.unpackbits(bits.T.copy(), axis=1, count=len(block), bitorder="little")
    sums += (high - low) * (chosen.astype(np.float64) @ block) + low * block.sum(axis=0)


def random_bits(
    n_groups: int, n_draws: int, chance: float, rng: "np.random.Generator"
) -> NDArray[np.uint8]:
    """Return bytes of shape (n_groups, n_draws), each of whose bits is 1 with this chance."""
    count = n_groups * n_draws
    if chance == 0.5:
        return _random_bytes(count, rng).reshape(n_groups, n_draws)
    # The first byte of a uniform number nearly always settles whether it is below the chance.
    remainder, threshold = math.modf(256 * chance)
    leading = _random_bytes(8 * count, rng)
    below = leading < int(threshold)
    ties = np.flatnonzero(leading == int(threshold))
    below[ties] = rng.random(len(ties)) < remainder
    return np.packbits(below).reshape(n_groups, n_draws)


def _random_bytes(count: int, rng: "np.random.Generator") -> NDArray[np.uint8]:
    words = rng.integers(2**64, size=math.ceil(count / 8), dtype=np.uint64)
    return words.astype("<u8", copy=False).view(np.uint8)[:count]
