"""An atlas as runs of equal labels along its rows, which are far fewer than its pixels."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Box = tuple[slice, ...]


class Runs(NamedTuple):
    """Runs in C order, of the atlas's transpose if that is how it lies in memory."""

    atlas: NDArray[Any]
    transposed: bool
    starts: NDArray[np.intp]
    labels: NDArray[Any]

    @classmethod
    def of(cls, atlas: NDArray[Any]) -> Self:
        transposed = atlas.flags.f_contiguous and not atlas.flags.c_contiguous
        upright = np.ascontiguousarray(atlas.T if transposed else atlas)
        flat, begins = upright.ravel(), np.empty(atlas.size, bool)
        np.not_equal(flat[1:], flat[:-1], out=begins[1:])
        begins[:: upright.shape[-1]] = True
        starts = np.flatnonzero(begins)
        return cls(upright, transposed, starts, flat[starts])

    def regions(self, chosen: list[int]) -> tuple[NDArray[Any], tuple[Box, ...]]:
        """Number the `chosen` labels from 1 and the others 0, and find the box round each."""
        places = np.searchsorted(chosen, self.labels).clip(max=len(chosen) - 1)
        numbers = np.where(np.array(chosen)[places] == self.labels, places + 1, 0)
        lengths, kind = (
            np.diff(self.starts, append=self.atlas.size),
            np.min_scalar_type(len(chosen)),
        )
        if np.array_equal(numbers, self.labels):
            numbered = self.atlas.astype(kind)
        else:
            numbered = numbers.astype(kind).repeat(lengths).reshape(self.atlas.shape)
        sides = []
        for axis, at in enumerate(np.unravel_index(self.starts, self.atlas.shape), 1):
            low, high = np.full(len(chosen) + 1, self.atlas.size), np.zeros(len(chosen) + 1, int)
            np.minimum.at(low, numbers, at)
            np.maximum.at(high, numbers, at + (lengths if axis == self.atlas.ndim else 1))
            sides.append(list(map(slice, low[1:].tolist(), high[1:].tolist())))
        boxes = tuple(zip(*sides[:: -1 if self.transposed else 1], strict=True))
        return numbered.T if self.transposed else numbered, boxes
