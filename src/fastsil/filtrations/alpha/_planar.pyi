import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def planar_bars(
    points: Floats, vertex: NDArray[np.int32], across: NDArray[np.int32]
) -> tuple[Floats, Floats]: ...
