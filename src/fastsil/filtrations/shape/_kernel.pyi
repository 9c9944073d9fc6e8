from typing import Any

import numpy as np
from numpy.typing import NDArray

def measure(
    volume: NDArray[np.bool_], sides: tuple[float, ...], share: float, rim: float
) -> tuple[Any, ...] | None: ...
