"""The settings that summaries share: which bars count, and where endless ones end."""

import dataclasses
import math
import numbers
from typing import Literal

import numpy as np

from fastsil.core.bars import Bars
from fastsil.summaries.base import Summary


class LongBarSummary(Summary):
    """A summary that leaves out the bars shorter than `min_persistence`."""

    min_persistence: float

    def __post_init__(self) -> None:
        least = self.min_persistence
        if not (isinstance(least, numbers.Real) and 0 <= least < math.inf):
            raise ValueError(f"min_persistence must be a finite number, at least 0; got {least!r}")
        object.__setattr__(self, "min_persistence", float(least))

    def __repr__(self) -> str:
        """Stored curves describe their summary by this, so an unset length is not shown."""
        settings = dataclasses.fields(self)  # type: ignore[arg-type]
        names = [f.name for f in settings if f.name != "min_persistence" or self.min_persistence]
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in names)})"

    def _long(self, bars: Bars) -> Bars:
        if not self.min_persistence:
            return bars
        with np.errstate(invalid="ignore", over="ignore"):
            kept = np.abs(bars.pairs[:, 1] - bars.pairs[:, 0]) >= self.min_persistence
        offsets = np.flatnonzero(kept).searchsorted(bars.offsets)
        return Bars(bars.pairs.compress(kept, axis=0), offsets)


class TentSummary(LongBarSummary):
    """A summary of tents, of which an endless bar has none until it is cut off."""

    essential: Literal["drop"] | float

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.essential, numbers.Real) and math.isfinite(self.essential):
            object.__setattr__(self, "essential", float(self.essential))
        elif not (isinstance(self.essential, str) and self.essential == "drop"):
            raise ValueError(
                'essential must be "drop" or a finite number at which endless bars are cut off; '
                f"got {self.essential!r}"
            )

    @property
    def _cutoff(self) -> float | None:
        return None if self.essential == "drop" else self.essential

    @property
    def _end(self) -> float:
        """The cutoff as the kernels take it."""
        return math.nan if self._cutoff is None else self._cutoff
