"""What `compute_curves` asks of a summary."""

import math
from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from fastsil.core.bars import Bars, Floats, check_diagram, check_grid


class Summary(ABC):
    """Base of the summaries. Subclasses are frozen dataclasses whose repr holds every setting."""

    def __call__(self, diagram: ArrayLike, grid: ArrayLike) -> Floats:
        """Return the curve of one diagram, of shape (k, 2), on an increasing grid."""
        return self._curves(Bars.from_diagrams([check_diagram(diagram)]), check_grid(grid))[0]

    @abstractmethod
    def _curves(self, bars: Bars, grid: Floats) -> Floats:
        """Compute curves of shape (units, grid). Both arguments are already checked."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """The summary's part of a channel's label."""

    @property
    def _cutoff(self) -> float | None:
        """Where endless bars end: None if they are dropped, inf if they count as they are."""
        return math.inf
