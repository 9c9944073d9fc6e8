"""Where the bars lie: their tallies, and the default grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fastsil.core.bars import Floats

DEFAULT_POINTS = 100


class Tally(NamedTuple):
    """Counts and extremes of some bars. The default stands for no bars."""

    finite: float = 0
    endless: float = 0
    finite_outside: float = 0
    endless_outside: float = 0
    low: float = math.inf
    endless_low: float = math.inf
    high: float = -math.inf
    endless_high: float = -math.inf

    @classmethod
    def merge(cls, rows: Floats) -> Self:
        counts, lows, highs = rows[:, :4], rows[:, 4:6], rows[:, 6:]
        return cls(*np.concatenate([counts.sum(0), lows.min(0), highs.max(0)]).tolist())


TALLY_SIZE = len(Tally())


def default_grid(tallies: Sequence[Tally], cutoffs: Sequence[float | None]) -> Floats:
    """Span the finite bars, and what the summaries use of the endless ones."""
    bars = Tally.merge(np.array(tallies))
    ends = [bars.low, bars.high]
    kept = [cutoff for cutoff in cutoffs if cutoff is not None]
    if bars.endless and (kept or not bars.finite):
        ends += [bars.endless_low, bars.endless_high, *kept]
    ends = [end for end in ends if math.isfinite(end)] or [0.0, 1.0]
    low, high = min(ends), max(ends)
    if low == high:
        low, high = low - 0.5, high + 0.5
    if not math.isfinite(high - low):
        return 2 * np.linspace(low / 2, high / 2, DEFAULT_POINTS)
    room = 4 * DEFAULT_POINTS * math.ulp(max(abs(low), abs(high)))
    if high - low < room:  # too few floats lie between them
        low, high = (high - room, high) if high > 0 else (low, low + room)
    return np.linspace(low, high, DEFAULT_POINTS)
