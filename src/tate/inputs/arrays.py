"""Array types, and what keeps memory small: chunks of rows, and arrays on disk."""

import math
import mmap
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

CHUNK_NUMBERS = 2**19
MANY_CHANNELS = 17  # from here on they are modelled and drawn together
WORTH_A_FILE = 2**24  # bytes
MOST_BYTES, MOST_COPIES = 2**28, 4  # what exceeds both goes to disk, wherever the curves are


def chunks(n_rows: int, width: int) -> Iterator[slice]:
    """Cut rows of `width` numbers into runs of about 4 MB."""
    step = max(1, CHUNK_NUMBERS // width)
    return (slice(start, start + step) for start in range(0, n_rows, step))


def zeros(shape: tuple[int, ...], curves: Any, dtype: Any = np.float64) -> Any:
    """Return zeros for what is made from `curves`: in a temporary file, if they are in a file.

    The file has no name, and goes with the array.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    in_memory = max(MOST_BYTES, MOST_COPIES * 8 * curves.size)
    if size <= (WORTH_A_FILE if _is_mapped(curves) else in_memory):
        return np.zeros(shape, dtype)
    try:
        with tempfile.TemporaryFile() as file:
            if hasattr(os, "posix_fallocate"):  # or a full disk would kill the process later
                os.posix_fallocate(file.fileno(), 0, size)
            file.truncate(size)
            return np.frombuffer(mmap.mmap(file.fileno(), size), dtype).reshape(shape)
    except OSError as error:
        raise OSError(
            error.errno,
            f"{size / 1e9:.3g} GB of scores could not be kept in {tempfile.gettempdir()} "
            f"({error.strerror}); set TMPDIR to a folder with more room",
        ) from error


def _is_mapped(array: Any) -> bool:
    while isinstance(array, np.ndarray | memoryview):
        array = array.obj if isinstance(array, memoryview) else array.base
    return isinstance(array, mmap.mmap)


def divide(top: NDArray[Any], bottom: Floats) -> Floats:
    """Divide, with 0 where `bottom` is 0."""
    return top / np.where(bottom == 0, np.inf, bottom)
