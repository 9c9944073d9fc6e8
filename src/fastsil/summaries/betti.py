"""The Betti curve."""

from dataclasses import dataclass

from fastsil.core._betti import betti_curves
from fastsil.core.bars import Bars, Floats
from fastsil.summaries.base import Summary


@dataclass(frozen=True)
class Betti(Summary):
    """The number of bars alive at t, endless ones included.

    A bar counts at its birth and not at its death, in superlevel diagrams too.

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> fs.Betti()([[0, np.inf], [1, 2]], grid=[0, 1, 2]).tolist()
    [1.0, 2.0, 1.0]
    """

    @property
    def _label(self) -> str:
        return "Betti"

    def _curves(self, bars: Bars, grid: Floats) -> Floats:
        return betti_curves(bars.pairs, bars.offsets, grid)
