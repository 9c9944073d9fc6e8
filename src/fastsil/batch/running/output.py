"""The rows of one pass, gathered as they arrive."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from fastsil.batch.archive import RowsOnDisk
from fastsil.batch.checks.comparability import refuse_mixed_axes
from fastsil.batch.facts.table import FactTable
from fastsil.batch.grids import Tally
from fastsil.batch.recipe import Recipe
from fastsil.batch.remarks import NO_REMARK, Remark, Remarked, Remarks
from fastsil.batch.running.task import Found, Indexes
from fastsil.batch.units import any_to_load, on_disk, paths_of
from fastsil.core.bars import Floats
from fastsil.core.notice import Notice


class Output:
    """Curves by unit, one running tally for each degree, and what the checks of the batch need.

    A row of `spans` is a unit's finite bars in all degrees: how many, how many lie outside the
    grid, and their ends. `diagrams`, unless it is None, gathers each unit's bars.
    """

    def __init__(
        self,
        recipe: Recipe,
        expected: int | None,
        advance: Callable[[int], object],
        file: BinaryIO | None = None,
    ) -> None:
        self.recipe, self.expected, self.advance = recipe, expected, advance
        self.shape = recipe.n_channels, len(recipe.grid)
        self.values: Any = RowsOnDisk(file, self.shape) if file else np.empty((0, *self.shape))
        self.all_zero = True
        self.tallies = dict.fromkeys(recipe.degrees, Tally())
        self.spans = np.zeros((0, 4))
        self.table = FactTable(recipe.filtration, expected)
        if expected:
            self.values = self.values if file else np.empty((expected, *self.shape))
            self.resize(expected)
        self.remarks: dict[Remark, Remarked] = {}
        self.notices: list[Notice] = []
        self.failures: dict[int, str] = {}
        self.diagrams: dict[int, dict[int, Floats]] | None = None

    def __len__(self) -> int:
        return len(self.spans)

    def put(self, indexes: Indexes, rows: Floats) -> None:
        """Take the rows of some units, whose indexes increase."""
        if not len(indexes):
            return
        curves, tallies = self.recipe.split(rows)
        self._make_room(indexes[-1])
        self.values[indexes] = curves
        self.all_zero = self.all_zero and not curves.any()
        for column, (degree, so_far) in enumerate(self.tallies.items()):
            both = np.empty((len(rows) + 1, len(so_far)), order="F")  # columns reduce faster
            both[0], both[1:] = so_far, tallies[:, column]
            self.tallies[degree] = Tally.merge(both)
        if self.tallies and self.recipe.summaries:
            self.spans[indexes] = _spans(tallies)
        self.advance(len(indexes))

    def note(self, indexes: Indexes, units: Sequence[Any], remarks: Remarks) -> None:
        """Take the remarks on units that were `put`, and measure those that needed no loading."""
        measuring, measured = bool(self.recipe.summaries or self.recipe.counting), []
        alike = defaultdict(list)
        for place, each in remarks.items():
            alike[each[:-1], each.measures and each.measures.kind].append(place)
        for places in alike.values():
            whole = remarks[places[0]]
            if measuring and whole.measures is not None:
                own: Any = [remarks[place].measures for place in places]
                self.table.add(indexes[places], own, whole.scale)
                measured += places
            remark = whole._replace(measures=None)
            if remark not in self.remarks:
                self.remarks[remark] = Remarked(", ".join(paths_of(units[places[0]])))
                if self.recipe.filtration._takes == "points":  # now, before more work is done
                    refuse_mixed_axes(self.remarks)
            self.remarks[remark].indexes += indexes[places].tolist()
        if len(units) and not (self.notices or remarks.get(0, NO_REMARK).measures):
            self.notices += filter(None, [self.recipe.filtration._misread(units[0])])
        if measuring and len(measured) < len(units) and not self.recipe.prepares:
            if measured or any_to_load(units):
                rest = sorted(set(range(len(units))).difference(measured))
                rest = [place for place in rest if not on_disk(units[place])]
                indexes, units = indexes[rest], [units[place] for place in rest]
            self.table.add_outcomes(indexes, units)

    def computed(self) -> Iterator[int]:
        return (unit for unit in range(len(self)) if unit not in self.failures)

    def take_bars(self, indexes: Indexes, found: Found) -> None:
        assert self.diagrams is not None
        for first, count, (view,), _ in found.runs:
            for place, index in enumerate(indexes[first : first + count].tolist()):
                self.diagrams[index] = {d: bars.diagram(place).copy() for d, bars in view.items()}

    def skip(self, index: int, reason: str) -> None:
        self._make_room(index)
        self.values[np.array([index])] = np.full((1, *self.shape), np.nan)
        self.failures[index] = reason
        self.advance(1)

    def resize(self, n_units: int) -> None:
        """Reallocate in place, which moves pages rather than holding two copies."""
        if isinstance(self.values, np.ndarray):
            self.values.resize((n_units, *self.shape), refcheck=False)
        self.table.resize(n_units)
        self.spans.resize((n_units, 4), refcheck=False)

    def _make_room(self, index: int) -> None:
        if index >= len(self):
            self.resize(index + 1 + index // 8)


def _spans(tallies: Floats) -> Floats:
    spans = tallies[:, 0, ::2].copy()  # the fields of a Tally that are of finite bars
    for degree in range(1, tallies.shape[1]):
        for column, combine in enumerate((np.add, np.add, np.minimum, np.maximum)):
            combine(spans[:, column], tallies[:, degree, 2 * column], out=spans[:, column])
    return spans


@contextlib.contextmanager
def progress_bar(
    progress: bool | str, title: str, total: int | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished units."""
    auto = progress == "auto"
    if not progress or (auto and not (sys.stderr and sys.stderr.isatty())):
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, unit=" units", delay=0.2 if auto else 0) as bar:
        yield bar.update
