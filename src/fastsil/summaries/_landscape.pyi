import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def landscapes(
    pairs: Floats, offsets: NDArray[np.intp], points: Floats, cutoff: float, level: int
) -> Floats: ...
