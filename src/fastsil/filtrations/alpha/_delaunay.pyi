import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def triangulate(points: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
