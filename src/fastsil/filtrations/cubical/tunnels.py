"""H1 of a volume, which no union-find gives, through cripser."""

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.extras import require
from fastsil.filtrations.cubical.images import Pixels

# cripser packs each coordinate into 15 bits, and pads the volume.
MAX_SIDE = 32_000


def tunnels(volume: Pixels, top_cells: bool, superlevel: bool) -> Floats:
    cripser = require("cripser", "cripser", "H1 of a 3-D image")
    if max(volume.shape) > MAX_SIDE:
        raise ValueError(
            f"H1 of a 3-D image allows sides of up to {MAX_SIDE:,}; got shape {volume.shape}"
        )
    # Ranks keep infinite and huge values away from the one that cripser reserves.
    values, ranks = np.unique(volume, return_inverse=True)
    if superlevel:
        values, ranks = values[::-1], len(values) - 1 - ranks
    ranks = ranks.reshape(volume.shape).astype(np.float64)
    rows = cripser.compute_ph(ranks, filtration="T" if top_cells else "V", maxdim=1)
    pairs = values[rows[rows[:, 0] == 1, 1:3].astype(np.intp)].astype(np.float64)
    return pairs[pairs[:, 0] != pairs[:, 1]]
