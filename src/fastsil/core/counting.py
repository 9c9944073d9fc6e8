"""The Euler characteristic, from the bars of every degree."""

from collections.abc import Sequence

import numpy as np

from fastsil.core._betti import betti_curves
from fastsil.core.bars import Bars, Floats


def alternating_sum(views: Sequence[dict[int, Bars]], grid: Floats) -> Floats:
    """Euler curves of shape (units, views, grid), from the bars of every degree."""
    curves = [
        np.sum([(-1) ** degree * betti_curves(*bars, grid) for degree, bars in view.items()], 0)
        for view in views
    ]
    return np.stack(curves, axis=1)
