"""The pixels at which bars are born and die.

The kernel carries no positions, so that it pays nothing for them. On the pixels' ranks, which
are all distinct, each value in a diagram names its pixel.
"""

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.filtrations.cubical.images import Pixels
from fastsil.filtrations.cubical.persistence import cubical_bars


def locate_bars(
    stack: Pixels, degrees: tuple[int, ...], top_cells: bool, superlevel: bool
) -> dict[int, NDArray[np.intp]]:
    """Locate the bars of a stack of one image, in the order of its diagrams."""
    diagrams = cubical_bars([stack], degrees, top_cells, superlevel)
    values = stack.ravel()
    order = np.argsort(values, kind="stable")[:: -1 if superlevel else 1]
    ranks = np.empty(values.size, dtype=np.int32)
    ranks[order] = np.arange(values.size, dtype=np.int32)
    never = -np.inf if superlevel else np.inf
    located = {}
    for degree, ranked in cubical_bars(
        [ranks.reshape(stack.shape)], degrees, top_cells, False
    ).items():
        endless = np.isinf(ranked.pairs)
        pixels = order[np.where(endless, 0, ranked.pairs).astype(np.intp)]
        pairs = np.where(endless, never, values[pixels].astype(np.float64))
        places = np.stack(np.unravel_index(pixels, stack.shape[1:]), axis=-1)
        places[pairs == never] = -1
        lasting = pairs[:, 0] != pairs[:, 1]
        located[degree] = np.empty_like(places[lasting])
        located[degree][_sorted(diagrams[degree].pairs)] = places[lasting][_sorted(pairs[lasting])]
    return located


def _sorted(pairs: Floats) -> NDArray[np.intp]:
    return np.lexsort((pairs[:, 1], pairs[:, 0]))
