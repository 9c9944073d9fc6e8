import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def collapse(points: Floats, mesh: NDArray[np.int32]) -> tuple[NDArray[np.int32], Floats]: ...
