"""Where the bars lie: the default grid, and warnings of curves that miss them."""

import math
from collections.abc import Iterator, Sequence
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


def dropped_degrees(tallies: dict[int, Tally], cutoffs: Sequence[float | None]) -> Iterator[str]:
    """Yield a warning for each degree of which a summary drops every bar."""
    for degree, tally in tallies.items():
        if None in cutoffs and tally.endless and not tally.finite:
            yield (
                f'every H{degree} bar is endless and essential="drop" leaves those out, so the '
                f"H{degree} curves are 0; set essential to the value at which to cut them off, "
                "or use fs.Betti()"
            )


def missed_bars(tallies: Sequence[Tally], grid: Floats, values: Floats) -> Iterator[str]:
    """Yield a warning if the grid seems to be on another scale than the bars."""
    bars = Tally.merge(np.array(tallies))
    if bars.finite:
        count, outside, low, high = bars.finite, bars.finite_outside, bars.low, bars.high
    else:
        count, outside = bars.endless, bars.endless_outside
        low, high = bars.endless_low, bars.endless_high
    where = (
        f"the grid runs from {grid[0]:g} to {grid[-1]:g}, and the bars from {low:g} to {high:g}. "
        "Values are never rescaled; give a grid in the outcomes' own units, or grid=None"
    )
    if len(grid) > 1 and outside > count / 2:
        yield f"most bars ({outside / count:.0%}) lie outside the grid: {where}"
    elif len(grid) > 2 and bars.finite:
        between = not ((low < grid) & (grid < high)).any()
        if between and np.nanmin(values) == 0 == np.nanmax(values):
            yield f"all bars fall between two grid points, so every curve is 0: {where}"
