"""Whether the grid covers the bars, and the curves can tell units apart."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.grids import Tally
from fastsil.batch.running.output import Output
from fastsil.core.bars import Floats
from fastsil.core.notice import Notice
from fastsil.prepare.distance import SignedDistance
from fastsil.summaries.landscape import Landscape
from fastsil.summaries.silhouette import Silhouette

FAR = 10  # times the span of the other units' bars, which then get a tenth of a grid over all
MANY_BARS = 10  # fewer may lie anywhere by chance
NEARLY_ALL = 0.9

SIGNED_DISTANCE = "prepare=[fs.SignedDistance()]"


class Spans(NamedTuple):
    """For each unit that has bars: how many, how many lie outside the grid, and their ends."""

    units: NDArray[np.intp]
    bars: Floats
    outside: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, output: Output) -> "Spans":
        units = np.flatnonzero(output.spans[:, 0])
        return cls(units, *output.spans[units].T)

    def without(self, left_out: NDArray[np.bool_]) -> "Spans":
        return Spans(*(column[~left_out] for column in self))  # type: ignore[arg-type]

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.low.min()), float(self.high.max())


MASKS = Notice(
    "masks_as_images",
    "the images are masks, but were analysed as grey images, so their curves see only how many "
    "parts and holes they have",
    remedy="to study each object's shape apart from its size, use the filtration fs.Shape()",
    argument="filtration",
    value="Shape",
    warns=False,
)


def grid_coverage(output: Output, grid_given: bool) -> Iterator[Notice]:
    if not output.recipe.prepares and output.table.are_masks():
        yield MASKS
    if not output.tallies:
        return
    yield from _pixel_bars(output)
    yield from _dropped_degrees(output)
    spans, grid = Spans.of(output), output.recipe.grid
    yield from _two_valued(output, spans)
    if len(grid) > 1 and len(spans.units):
        with np.errstate(over="ignore", invalid="ignore"):
            found = list(_on_given_grid(spans, output) if grid_given else _on_own_grid(spans, grid))
        yield from found
    elif len(grid) > 1 and grid_given:
        bars = Tally.merge(np.array(list(output.tallies.values())))
        ends = bars.endless_low, bars.endless_high
        yield from _mostly_outside(bars.endless, bars.endless_outside, ends, grid)


def _pixel_bars(output: Output) -> Iterator[Notice]:
    recipe = output.recipe
    keeps_all = any(getattr(each, "min_persistence", None) == 0 for each in recipe.summaries)
    if keeps_all and recipe.steps and isinstance(recipe.steps[-1], SignedDistance):
        side = max((max(each.spacing or (1.0,)) for each in output.remarks), default=1.0)
        yield Notice(
            "pixel_bars",
            "the pixel grid gives a signed distance many bars shorter than a pixel, and more of "
            "them in larger objects",
            remedy=f"leave them out with min_persistence={side:g}, or for one object use "
            "fs.Shape()",
            argument="min_persistence",
            value=side,
            warns=False,
        )


def _dropped_degrees(output: Output) -> Iterator[Notice]:
    advice = "set essential to the value at which to cut them off, or use fs.Betti()"
    if output.recipe.of_images:
        advice += f". If the images are two-valued, study their shape by {SIGNED_DISTANCE}"
    for degree, tally in output.tallies.items():
        if None in output.recipe.cutoffs and tally.endless and not tally.finite:
            reason = (
                f"every H{degree} bar is endless and is left out, so the H{degree} curves are 0"
            )
            yield Notice("endless_bars", reason, remedy=advice, argument="essential")


def _two_valued(output: Output, spans: Spans) -> Iterator[Notice]:
    if not any(isinstance(each, Silhouette | Landscape) for each in output.recipe.summaries):
        return
    units = [i for r, group in output.remarks.items() if r.two_valued for i in group.indexes]
    if len(units) <= len(spans.units) / 4:
        return
    bars, _, low, high = output.spans[units].T
    # An ordinary image with one bar has two values too, but shares them with no other.
    if bars.max() > 1 or (len(units) > 1 and np.ptp(low) == 0 == np.ptp(high)):
        yield Notice(
            "two_valued",
            "the images are two-valued, so their bars are all the same, and silhouettes and "
            "landscapes cannot tell one hole from a hundred",
            remedy=f"study their shape through the signed distance, by {SIGNED_DISTANCE}, or "
            "count features with fs.Betti()",
            argument="prepare",
            value="SignedDistance",
        ).about(units if len(units) < len(spans.units) else ())


def _on_own_grid(spans: Spans, grid: Floats) -> Iterator[Notice]:
    far = _far(spans)
    if not far.any():
        yield from _squeezed(spans, grid)
        return
    low, high = spans.without(far).ends
    yield Notice(
        "coarse_grid",
        f"{_some(far)} set the default grid alone, from {grid[0]:g} to {grid[-1]:g}. The others' "
        f"bars lie between {low:g} and {high:g}, so it is too coarse to show their curves",
        remedy="look for a stray value or another scale there, or pass "
        f"grid=np.linspace({low:.4g}, {high:.4g}, 100)",
        argument="grid",
        value=(low, high),
    ).about(spans.units[far])


def _on_given_grid(spans: Spans, output: Output) -> Iterator[Notice]:
    grid = output.recipe.grid
    off = (spans.bars >= MANY_BARS) & (spans.outside > NEARLY_ALL * spans.bars)
    off |= _far(spans) & ((spans.low < grid[0]) | (spans.high > grid[-1]))
    rest = spans.without(off)
    if rest.outside.sum() >= rest.bars.sum() / 2:  # then the grid is at fault, not those units
        yield from _mostly_outside(spans.bars.sum(), spans.outside.sum(), spans.ends, grid)
        return
    if off.any():
        low, high = spans.without(~off).ends
        yield Notice(
            "off_grid",
            f"the bars of {_some(off)} lie off the grid: it runs from {grid[0]:g} to {grid[-1]:g}, "
            f"and they from {low:g} to {high:g}. That alone makes their curves differ",
            remedy="look for a stray value or another scale there",
        ).about(spans.units[off])
    low, high = rest.ends
    between = len(grid) > 2 and not ((low < grid) & (grid < high)).any()
    if between and output.all_zero:
        yield _misplaced(
            "all bars fall between two grid points, so every curve is 0", rest.ends, grid
        )
    else:
        yield from _squeezed(rest, grid)


def _mostly_outside(
    bars: float, outside: float, ends: tuple[float, float], grid: Floats
) -> Iterator[Notice]:
    if outside > bars / 2:
        yield _misplaced(f"most bars ({outside / bars:.0%}) lie outside the grid", ends, grid)


def _misplaced(fault: str, ends: tuple[float, float], grid: Floats) -> Notice:
    return Notice(
        "misplaced_grid",
        f"{fault}: the grid runs from {grid[0]:g} to {grid[-1]:g}, and the bars from {ends[0]:g} "
        f"to {ends[1]:g}. Values are never rescaled",
        remedy="give a grid in the outcomes' own units, or grid=None",
        argument="grid",
        value=ends,
    )


def _squeezed(spans: Spans, grid: Floats) -> Iterator[Notice]:
    """Find units on a much smaller scale than others that the grid serves."""
    points = np.searchsorted(grid, spans.high) - np.searchsorted(grid, spans.low, side="right")
    widths = spans.high - spans.low
    served = widths[points >= min(FAR, len(grid) / 2)]
    if not len(served):
        return
    small = (spans.bars >= MANY_BARS) & (points <= 1) & (widths * FAR**2 < 2 * np.median(served))
    if small.any():
        low, high = spans.without(~small).ends
        yield Notice(
            "between_grid_points",
            f"the bars of {_some(small)} slip between the grid's points: they run from {low:g} to "
            f"{high:g}, and it from {grid[0]:g} to {grid[-1]:g}. That alone makes their curves "
            "differ",
            remedy="look for another scale there",
        ).about(spans.units[small])


def _far(spans: Spans) -> NDArray[np.bool_]:
    """Find the units that reach `FAR` beyond the rest: a few of them, or any number after a gap."""
    n = len(spans.units)
    middle = np.quantile(spans.low / 2 + spans.high / 2, 0.5, method="lower")
    narrow = np.argsort(spans.high - spans.low, kind="stable")[: math.ceil(n / 4)]
    far = np.zeros(n, dtype=bool)
    for centre in middle, np.median(spans.low[narrow] / 2 + spans.high[narrow] / 2):
        order = np.argsort(np.maximum(spans.high - centre, centre - spans.low), kind="stable")
        reach = np.maximum.accumulate(spans.high[order]) - np.minimum.accumulate(spans.low[order])
        kept, gaps = np.arange(1, n), reach[1:] / reach[:-1]
        few = (kept >= NEARLY_ALL * n) & (reach[-1] > FAR * reach[:-1])
        cuts = few | ((kept >= max(2, n / 4)) & (gaps > FAR))
        if cuts.any():
            far[order[np.where(cuts, gaps, 0).argmax() + 1 :]] = True
            break
    return far


def _some(which: NDArray[np.bool_]) -> str:
    return f"{np.count_nonzero(which):,} of the units"
