"""The rows of one pass, gathered as they arrive."""

import contextlib
import sys
from collections.abc import Callable, Iterator

import numpy as np

from fastsil.batch.grids import Tally
from fastsil.batch.recipe import Recipe
from fastsil.batch.task import Indexes
from fastsil.core.bars import Floats


class Output:
    """Curves by unit, and one running tally for each degree."""

    def __init__(self, recipe: Recipe, expected: int | None, advance: Callable[[int], object]):
        self.recipe, self.advance = recipe, advance
        self.values = np.empty((expected or 0, recipe.n_channels, len(recipe.grid)))
        self.tallies = dict.fromkeys(recipe.degrees, Tally())
        self.failures: dict[int, str] = {}

    def put(self, indexes: Indexes, rows: Floats) -> None:
        """Take the rows of some units, whose indexes increase."""
        if not len(indexes):
            return
        curves, tallies = self.recipe.split(rows)
        self._make_room(indexes[-1])
        self.values[indexes] = curves
        for column, (degree, so_far) in enumerate(self.tallies.items()):
            both = np.empty((len(rows) + 1, len(so_far)), order="F")  # columns reduce faster
            both[0], both[1:] = so_far, tallies[:, column]
            self.tallies[degree] = Tally.merge(both)
        self.advance(len(indexes))

    def skip(self, index: int, reason: str) -> None:
        self._make_room(index)
        self.values[index] = np.nan
        self.failures[index] = reason
        self.advance(1)

    def resize(self, n_units: int) -> None:
        """Reallocate in place, which moves pages rather than holding two copies."""
        self.values.resize((n_units, *self.values.shape[1:]), refcheck=False)

    def _make_room(self, index: int) -> None:
        if index >= len(self.values):
            self.resize(index + 1 + index // 8)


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
