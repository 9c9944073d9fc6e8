import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def insertion_keys(points: Floats) -> NDArray[np.uint64]: ...
def triangulate(points: Floats) -> tuple[NDArray[np.int32], NDArray[np.int32]]: ...
