"""What is computed for each unit, and how it is laid out in a row of numbers."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch._tally import narrow_ends, tally
from fastsil.batch.channels import SUMMARIES
from fastsil.batch.facts.measures import MOST_WITHOUT, Measures, measure
from fastsil.batch.grids import TALLY_SIZE, Tally
from fastsil.batch.loading import stages_of
from fastsil.batch.regions.partition import EMPTY, Lattice, Partition
from fastsil.batch.remarks import Remark, remark_of
from fastsil.batch.thinning import SUBSETS, Thinning, averaged
from fastsil.batch.units import any_to_load, on_disk
from fastsil.core.bars import Bars, Floats
from fastsil.core.channel import Channel
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.filtrations.cubical.filtration import Cubical
from fastsil.summaries.base import Summary

Views = list[dict[int, Bars]]


@dataclass(frozen=True, eq=False)
class Recipe:
    """A unit's row is its channels' curves, then a `Tally` of its bars for each of `degrees`.

    With no summaries the row is the tallies alone, from which the default grid is chosen. When
    `counting` it is empty, and only the units' measures are taken.
    """

    filtration: Filtration
    summaries: tuple[Any, ...]
    grid: Floats
    steps: tuple[Any, ...] = ()
    thinning: Thinning | None = None
    regions: Partition | None = None
    counting: bool = False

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
        return self.filtration.degrees if wanted and not self.counting else ()

    @property
    def n_channels(self) -> int:
        each = [len(self.degrees) if isinstance(s, Summary) else 1 for s in self.summaries]
        return sum(each) * len(self.filtration._views) * len(self.region_names)

    @property
    def region_names(self) -> tuple[str, ...]:
        return self.regions.names if self.regions else ("",)

    @property
    def width(self) -> int:
        return self.n_channels * len(self.grid) + len(self.degrees) * TALLY_SIZE

    @property
    def prepares(self) -> bool:
        """Whether even an outcome in memory must go through `load`."""
        return bool(self.steps) or type(self.filtration)._prepare is not Filtration._prepare

    @cached_property
    def prepares_alone(self) -> bool:
        """Whether the filtration's own step is the only one."""
        return self.prepares and not self.steps

    def must_load(self, units: Sequence[Any]) -> bool:
        masked = self.regions is not None and any(map(np.ma.isMaskedArray, units))
        return self.prepares or any_to_load(units) or masked

    def channels(self, scale: str) -> tuple[Channel, ...]:
        whole = list(self._channels(scale))
        return tuple(
            replace(each, label=f"{name} {each.label}", region=name) if name else each
            for name, each in itertools.product(self.region_names, whole)
        )

    def _channels(self, scale: str) -> Iterator[Channel]:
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

    def lattice(self, unit: Any, prepared: Reading) -> Lattice:
        lattice = Lattice(np.shape(prepared.outcome), prepared.spacing)
        if not on_disk(unit):
            return lattice
        from fastsil.batch.regions.files import position

        return Lattice(*lattice[:2], *position(unit))

    def load(self, unit: Any, turn: float) -> tuple[Reading, Remark]:
        """Read a unit if it is on disk, prepare it and measure it. `turn` is as for `measure`."""
        if type(unit) is np.ndarray and turn >= MOST_WITHOUT and self.prepares_alone:
            # Most of a large batch of masks, whose kernel is as quick as the general path.
            reading = self.filtration._prepare(Reading(unit))
            if reading.size is not None:
                measures = Measures(*reading.size, unit.shape)
                return reading, Remark(reading.scale, None, reading.notes, False, measures)
        stages = stages_of(unit, self.filtration, self.steps)
        reading = self.filtration._prepare(stages[-1])
        if self.regions is not None:
            self.regions.check(self.lattice(unit, stages[-1]))
            reading = reading.noting(EMPTY) if self.regions.any_empty(reading.outcome) else reading
        if notice := self.filtration._misread(reading.outcome):
            reading = reading.noting(notice)
        measures = measure(stages, self.filtration, turn, reading.size)
        return reading, remark_of(reading, measures)

    def two_valued(self, views: Views) -> NDArray[np.intp]:
        """Find the images of a run whose finite bars are all the same."""
        if not (isinstance(self.filtration, Cubical) and views) or self.regions:
            return np.empty(0, np.intp)
        ends = np.full((views[0][self.degrees[0]].n_units, 2), np.nan)
        for bars in views[0].values():
            narrow_ends(*bars, ends)
        return np.flatnonzero(np.isfinite(ends[:, 0]))

    def _parts(self, outcomes: Sequence[Any]) -> Iterable[Sequence[Any]]:
        """Give what the filtration takes, call by call: each unit's parts, unit after unit."""
        if self.thinning is not None:
            subsets = (self.thinning.subsets(outcome, self.filtration) for outcome in outcomes)
            return [list(itertools.chain.from_iterable(subsets))]
        if self.regions is not None:
            return self.regions.split(outcomes, getattr(self.filtration, "superlevel", False))
        return [outcomes]

    def bars(self, outcomes: Sequence[Any]) -> Views:
        parts = self._parts(outcomes) if self.degrees else ()
        return [view for each in parts for view in self.filtration._bars(each)]

    def fill(self, rows: Floats, outcomes: Sequence[Any], views: Views) -> None:
        """Summarise the bars of a run of units. Only Euler curves look at `outcomes`."""
        curves, tallies = self.split(rows)
        n_units, n_views, n_regions = len(rows), len(self.filtration._views), len(self.region_names)
        by_region = curves.reshape(n_units, n_regions, curves.shape[1] // n_regions, len(self.grid))
        groups: Any = [each[0] for each in self.regions.groups] if self.regions else [slice(1)]
        parts = self._parts(outcomes) if self.has_euler else [()] * len(groups)
        for call, (places, part) in enumerate(zip(groups, parts, strict=True)):
            own = views[call * n_views : (call + 1) * n_views]
            for channel, flat in enumerate(self._curves(part, own)):
                each = flat.reshape(n_units, -1, len(self.grid))
                by_region[:, places, channel] = averaged(each) if self.thinning else each
        tallies[:] = Tally()
        first, last = (self.grid[0], self.grid[-1]) if self.summaries else (-math.inf, math.inf)
        for view in views:
            for index, degree in enumerate(self.degrees):
                pairs, offsets = view[degree]
                offsets = np.ascontiguousarray(offsets[:: view[degree].n_units // n_units])
                tally(pairs, offsets, first, last, tallies[:, index])
        if self.thinning:
            tallies[..., :4] /= SUBSETS

    def _curves(self, outcomes: Sequence[Any], views: Views) -> Iterator[Floats]:
        for summary in self.summaries:
            if isinstance(summary, Summary):
                for view, degree in itertools.product(views, self.degrees):
                    yield summary._curves(view[degree], self.grid)
            else:
                yield from self.filtration._euler(outcomes, self.grid).swapaxes(0, 1)
