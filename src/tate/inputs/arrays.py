"""Array types, and the chunks of rows that keep temporary arrays small."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

CHUNK_NUMBERS = 2**19


def chunks(n_rows: int, width: int) -> Iterator[slice]:
    """Cut rows of `width` numbers into runs of about 4 MB."""
    step = max(1, CHUNK_NUMBERS // width)
    return (slice(start, start + step) for start in range(0, n_rows, step))


def divide(top: Floats, bottom: Floats) -> Floats:
    """Divide, with 0 where `bottom` is 0."""
    return top / np.where(bottom == 0, np.inf, bottom)
