"""The weighted silhouette."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from fastsil.core.bars import Bars, Floats
from fastsil.summaries._silhouette import silhouettes
from fastsil.summaries.settings import TentSummary


@dataclass(frozen=True, repr=False)
class Silhouette(TentSummary):
    """The weighted mean of the bars' tents, ``max(0, min(t - birth, death - t))``.

    Parameters
    ----------
    power : float
        A bar weighs its length to this power. Powers below 1 let short bars, and so noise,
        steer the curve; large ones follow the longest bar.
    essential : "drop" or float
        Leave endless bars out, or cut them off at this value.
    weight : callable, optional
        ``weight(birth, death)``, a finite number of at least 0, in place of the power. It is
        compiled with numba, so it may use arithmetic, ``math`` and most of NumPy.
    min_persistence : float
        Leave out bars shorter than this, such as those of noise.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Silhouette()([[0, 2]], grid=[0, 0.5, 1, 2]).tolist()
    [0.0, 0.5, 1.0, 0.0]
    """

    power: float = 1.0
    essential: Literal["drop"] | float = "drop"
    weight: Callable[[float, float], float] | None = field(default=None, kw_only=True)
    min_persistence: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if not (isinstance(self.power, numbers.Real) and 0 <= self.power < math.inf):
            raise ValueError(f"power must be a finite number of at least 0; got {self.power!r}")
        object.__setattr__(self, "power", float(self.power))
        super().__post_init__()
        if self.weight is not None and not callable(self.weight):
            raise ValueError(f"weight must be a function of (birth, death); got {self.weight!r}")
        if self.weight is not None and self.power != 1:
            raise ValueError("give power or weight, not both: weight replaces the power")

    @property
    def _label(self) -> str:
        if self.weight is None:
            return f"silhouette(power={self.power:g})"
        return f"silhouette(weight={getattr(self.weight, '__name__', 'custom')})"

    def _curves(self, bars: Bars, grid: Floats) -> Floats:
        bars = self._long(bars)
        weights = None
        if self.weight is not None:
            from fastsil.summaries.user_weight import weigh  # numba is slow to import

            weights = weigh(self.weight, bars, self._end)
        return silhouettes(bars.pairs, bars.offsets, grid, self._end, self.power, weights)
