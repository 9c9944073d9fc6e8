import numpy as np
from numpy.typing import NDArray

def signed_distances(
    shape: NDArray[np.uint8], dz: float, dy: float, dx: float, unit: float
) -> NDArray[np.float64]: ...
