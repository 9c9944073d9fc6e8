"""The persistence landscape."""

import numbers
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.summaries._landscape import landscapes
from fastsil.summaries.settings import TentSummary


@dataclass(frozen=True, repr=False)
class Landscape(TentSummary):
    """The `level`-th highest of the bars' tents, ``max(0, min(t - birth, death - t))``.

    Parameters
    ----------
    level : int
        1 is the highest tent. For several levels, give `compute_curves` a list of landscapes.
    essential : "drop" or float
        Leave endless bars out, or cut them off at this value.
    min_persistence : float
        Leave out bars shorter than this, such as those of noise.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Landscape(level=2)([[0, 4], [1, 3]], grid=[1, 2, 3]).tolist()
    [0.0, 1.0, 0.0]
    """

    level: int = 1
    essential: Literal["drop"] | float = "drop"
    min_persistence: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.level, numbers.Integral) and self.level >= 1):
            raise ValueError(f"level must be an integer of at least 1; got {self.level!r}")
        object.__setattr__(self, "level", int(self.level))
        super().__post_init__()

    @property
    def _label(self) -> str:
        return f"landscape(level={self.level})"

    def _curves(self, bars: Bars, grid: Floats) -> Floats:
        bars = self._long(bars)
        if self.level > int(np.diff(bars.offsets).max(initial=0)):
            return np.zeros((bars.n_units, len(grid)))  # and allocate nothing for a huge level
        return landscapes(bars.pairs, bars.offsets, grid, self._end, self.level)
