import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def spatial_bars(
    points: Floats, triangles: NDArray[np.int32], voids: Floats
) -> tuple[Floats, Floats, Floats]: ...
