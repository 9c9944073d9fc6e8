"""What the summaries that are made of tents share: an endless bar has none until it is cut off."""

import math
import numbers
from typing import Literal

from fastsil.summaries.base import Summary


class TentSummary(Summary):
    essential: Literal["drop"] | float

    def __post_init__(self) -> None:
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
