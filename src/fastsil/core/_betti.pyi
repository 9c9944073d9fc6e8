import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def betti_curves(pairs: Floats, offsets: NDArray[np.intp], points: Floats) -> Floats: ...
