import numpy as np
from numpy.typing import NDArray

def unfilter(rows: NDArray[np.uint8], pixel_size: int, lane: int) -> NDArray[np.uint8]: ...
def grey_and_opaque(
    rows: NDArray[np.uint8], n_samples: int, sample_size: int
) -> tuple[bool, bool]: ...
