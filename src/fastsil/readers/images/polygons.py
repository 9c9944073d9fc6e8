"""The pixels whose centres lie within closed outlines."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fastsil.readers.images.geometry import Vectors


def filled(outlines: Iterable[Vectors], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Mark the pixels that an odd number of outlines enclose, so that an inner one is a hole.

    Points are (row, column), with whole numbers at the pixels' centres. Each edge flips the pixels
    to the right of where it crosses a row. A centre on a lower or right edge is inside.
    """
    flips = np.zeros((shape[0], shape[1] + 1), np.uint8)
    for starts in outlines:
        ends = np.roll(starts, -1, axis=0)
        limits = np.floor(np.sort([starts[:, 0], ends[:, 0]], axis=0)) + 1
        first, stop = limits.clip(0, shape[0]).astype(np.intp)
        counts = stop - first
        edges = np.repeat(np.arange(len(starts)), counts)
        rows = np.arange(len(edges)) - (np.cumsum(counts) - stop)[edges]
        (top, left), (down, across) = starts[edges].T, (ends - starts)[edges].T
        columns = np.floor(left + (rows - top) * across / down) + 1
        np.bitwise_xor.at(flips, (rows, columns.clip(0, shape[1]).astype(np.intp)), 1)
    return np.bitwise_xor.accumulate(flips[:, :-1], axis=1).view(bool)
