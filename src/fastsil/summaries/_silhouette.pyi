import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def silhouettes(
    pairs: Floats,
    offsets: NDArray[np.intp],
    points: Floats,
    cutoff: float,
    power: float,
    weights: Floats | None = None,
) -> Floats: ...
