"""What is computed for each unit, and how it is laid out in a row of numbers."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch._tally import narrow_ends, tally
from fastsil.batch.channels import SUMMARIES
from fastsil.batch.grids import TALLY_SIZE, Tally
from fastsil.batch.units import on_disk
from fastsil.core.bars import Bars, Floats
from fastsil.core.channel import Channel
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.prepare.base import Step
from fastsil.summaries.base import Summary

Views = list[dict[int, Bars]]

MASK_LOST = Notice(
    "mask_lost",
    "a step of your own dropped the mask, so pixels outside the region count",
    remedy="return np.ma.array(result, mask=image.mask) to keep it, or mask=False if you mean to "
    "drop it",
)
SPACING_LOST = Notice(
    "spacing_lost",
    "a step of your own changed the image's shape, so later steps measure in pixels, not mm",
    remedy="put it after them, or mask the image in place of cropping it",
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """A unit's row is its channels' curves, then a `Tally` of its bars for each of `degrees`.

    With no summaries the row is the tallies alone, from which the default grid is chosen.
    """

    filtration: Filtration
    summaries: tuple[Any, ...]
    grid: Floats
    steps: tuple[Any, ...] = ()

    @property
    def of_images(self) -> bool:
        return self.filtration._takes == "images"

    @property
    def cutoffs(self) -> list[float | None]:
        return [each._cutoff if isinstance(each, Summary) else math.inf for each in self.summaries]

    @property
    def has_euler(self) -> bool:
        return not all(isinstance(summary, Summary) for summary in self.summaries)

    @property
    def degrees(self) -> tuple[int, ...]:
        """The degrees whose persistence is needed."""
        wanted = not self.summaries or any(isinstance(each, Summary) for each in self.summaries)
        return self.filtration.degrees if wanted else ()

    @property
    def n_channels(self) -> int:
        each = [len(self.degrees) if isinstance(s, Summary) else 1 for s in self.summaries]
        return sum(each) * len(self.filtration._views)

    @property
    def width(self) -> int:
        return self.n_channels * len(self.grid) + len(self.degrees) * TALLY_SIZE

    @property
    def prepares(self) -> bool:
        """Whether even an outcome in memory must go through `load`."""
        return bool(self.steps) or type(self.filtration)._prepare is not Filtration._prepare

    def channels(self, scale: str) -> Iterator[Channel]:
        names = [each._label for each in self.summaries]
        for index, (summary, name) in enumerate(zip(self.summaries, names, strict=True)):
            if names.count(name) > 1:
                name += f" #{names[: index + 1].count(name)}"
            kind = type(summary).__name__.lower()
            degrees: Sequence[int | None] = [None]
            if isinstance(summary, Summary):
                name, degrees = name if len(names) > 1 else "", self.degrees
            for view, degree in itertools.product(self.filtration._views, degrees):
                label = " ".join(filter(None, [name, view, "" if degree is None else f"H{degree}"]))
                words = self.filtration._words(view, degree, scale)
                yield Channel(label, degree, kind if kind in SUMMARIES else None, view, **words)

    def split(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return views of the curves (units, channels, grid) and tallies (units, degrees, 8)."""
        shape = len(rows), self.n_channels, len(self.grid)
        cut = shape[1] * shape[2]
        tallies = rows[:, cut:].reshape(len(rows), len(self.degrees), TALLY_SIZE)
        return rows[:, :cut].reshape(shape), tallies

    def try_summaries(self) -> None:
        """Let a weight that will not compile fail once, rather than for each unit."""
        for summary in self.summaries:
            if isinstance(summary, Summary):
                summary(np.empty((0, 2)), self.grid)

    def load(self, unit: Any) -> Reading:
        """Read a unit if it is on disk, and prepare it."""
        reading = Reading(unit)
        if on_disk(unit):
            from fastsil.batch import disk

            reading = disk.read(unit, self.filtration)
        had_spacing = reading.spacing is not None
        for step in self.steps:
            if not isinstance(step, Step):
                reading = _own_step(step, reading, unit)
                continue
            if had_spacing and reading.spacing is None and step._measures:
                reading = reading.noting(SPACING_LOST)
            reading = step._apply(reading)
        return self.filtration._prepare(reading)

    def two_valued(self, views: Views) -> NDArray[np.intp]:
        """Find the images of a run whose finite bars are all the same."""
        if not (self.of_images and views):
            return np.empty(0, np.intp)
        ends = np.full((views[0][self.degrees[0]].n_units, 2), np.nan)
        for bars in views[0].values():
            narrow_ends(*bars, ends)
        return np.flatnonzero(np.isfinite(ends[:, 0]))

    def bars(self, outcomes: Sequence[Any]) -> Views:
        return self.filtration._bars(outcomes) if self.degrees else []

    def fill(self, rows: Floats, outcomes: Sequence[Any], views: Views) -> None:
        """Summarise the bars of a run of units. Only Euler curves look at `outcomes`."""
        curves, tallies = self.split(rows)
        degrees, channel = self.degrees, 0
        for summary in self.summaries:
            if isinstance(summary, Summary):
                for view in views:
                    for degree in degrees:
                        curves[:, channel] = summary._curves(view[degree], self.grid)
                        channel += 1
            else:
                euler = self.filtration._euler(outcomes, self.grid)
                curves[:, channel : channel + euler.shape[1]] = euler
                channel += euler.shape[1]
        tallies[:] = Tally()
        first, last = (self.grid[0], self.grid[-1]) if self.summaries else (-math.inf, math.inf)
        for view in views:
            for index, degree in enumerate(degrees):
                tally(*view[degree], first, last, tallies[:, index])


def _own_step(step: Any, reading: Reading, unit: Any) -> Reading:
    """Run the user's own function, whose result may be on any scale."""
    given = reading.outcome
    if given is unit and isinstance(given, np.ndarray):  # it may write to the caller's array
        given = given.copy()
    image = step(given, reading.spacing)
    if np.shape(image) != np.shape(given):
        reading = Reading(image, notes=reading.notes)
    if np.ma.is_masked(given) and type(image) is np.ndarray and image.shape == given.shape:
        reading = reading.noting(MASK_LOST)
    return reading._replace(outcome=image, scale=None)
