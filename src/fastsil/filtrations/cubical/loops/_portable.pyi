from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats

def find_loops(
    volume: NDArray[np.signedinteger[Any]],
    flags: tuple[bool, bool, bool],
    dual: bool,
    locating: bool,
    start: Callable[[Callable[[], None]], Future[None]] | None = None,
    longest_sum: int = ...,
) -> tuple[Floats, NDArray[np.uint32]]: ...
