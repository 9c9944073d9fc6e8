"""The Betti curve."""

from dataclasses import dataclass, field

from fastsil.core._betti import betti_curves
from fastsil.core.bars import Bars, Floats
from fastsil.summaries.settings import LongBarSummary


@dataclass(frozen=True, repr=False)
class Betti(LongBarSummary):
    """The number of bars alive at t, endless ones included.

    A bar counts at its birth and not at its death, in superlevel diagrams too.

    Parameters
    ----------
    min_persistence : float
        Leave out bars shorter than this, such as those of noise.

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> fs.Betti()([[0, np.inf], [1, 2]], grid=[0, 1, 2]).tolist()
    [1.0, 2.0, 1.0]
    """

    min_persistence: float = field(default=0.0, kw_only=True)

    @property
    def _label(self) -> str:
        return "Betti"

    def _curves(self, bars: Bars, grid: Floats) -> Floats:
        return betti_curves(*self._long(bars), grid)
