"""Images as the kernels see them: stacks of slabs of integers."""

import math
from typing import NamedTuple

import numpy as np

from fastsil.filtrations.cubical.images import Pixels

# A strip should fit in the cache, yet be thick enough that few of its basins reach a seam.
STRIP_PIXELS = 2**17
MIN_THICKNESS = {1: 64, 2: 64, 3: 16}  # in slabs, by the number of axes
SIGNED = {size: np.dtype(f"i{size}") for size in (1, 2, 4, 8)}


class Slabs(NamedTuple):
    """A view of a stack with no axis of length 1, and the longest first if strips need it.

    Only the shape decides, so the order of the bars never depends on the memory layout.
    """

    bits: Pixels  # integers of shape (units, slabs, rows, columns); a plane has one row
    kind: str  # of the pixels' own type
    axes: tuple[int, ...]  # the images' own, in the order that they have here

    def coding(self, descending: bool) -> tuple[bool, bool, bool]:
        return self.kind == "f", self.kind == "u", descending

    def arguments(self, descending: bool) -> tuple[Pixels, int, tuple[bool, bool, bool], int]:
        """Return the bits, their number of axes, their coding and a strip's thickness."""
        ndim, (_, _, n_rows, width) = len(self.axes), self.bits.shape
        thickness = max(MIN_THICKNESS[ndim], STRIP_PIXELS // (n_rows * width))
        return self.bits, ndim, self.coding(descending), thickness


def in_slabs(stack: Pixels) -> Slabs:
    shape = stack.shape[1:]
    axes = tuple(range(len(shape)))
    if 1 in shape:
        axes = tuple(axis for axis in axes if shape[axis] > 1) or (0,)
        shape = tuple(shape[axis] for axis in axes)
        stack = stack.reshape(len(stack), *shape)
    if shape[0] < 8 * MIN_THICKNESS[len(shape)] and math.prod(shape) > 8 * STRIP_PIXELS:
        longest = shape.index(max(shape))
        axes = axes[longest], *axes[:longest], *axes[longest + 1 :]
        stack = np.moveaxis(stack, 1 + longest, 1)
    if not stack.flags.aligned or (len(axes) == 1 and not stack.flags.c_contiguous):
        stack = stack.copy()
    bits = stack.view(SIGNED[stack.itemsize])
    if len(axes) < 3:
        bits = bits[:, :, np.newaxis] if len(axes) == 2 else bits[:, :, np.newaxis, np.newaxis]
    return Slabs(bits, stack.dtype.kind, axes)
