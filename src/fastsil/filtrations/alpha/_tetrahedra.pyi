import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def tetrahedralize(points: Floats, most_cells: int) -> NDArray[np.int32]: ...
