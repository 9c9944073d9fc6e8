import numpy as np
from numpy.typing import NDArray

def tally(
    pairs: NDArray[np.float64],
    offsets: NDArray[np.intp],
    first: float,
    last: float,
    out: NDArray[np.float64],
) -> None: ...
def narrow_ends(
    pairs: NDArray[np.float64], offsets: NDArray[np.intp], ends: NDArray[np.float64]
) -> None: ...
