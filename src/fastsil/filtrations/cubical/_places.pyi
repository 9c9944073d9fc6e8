from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def unravel(
    image: NDArray[np.signedinteger[Any]],
    places: NDArray[np.uint32],
    bars: Floats,
    never: float,
    last: int,
    padded: tuple[int, ...],
    before: tuple[int, ...],
    axes: tuple[int, ...],
    origin: tuple[int, ...],
    indexes: NDArray[np.intp],
) -> None: ...
