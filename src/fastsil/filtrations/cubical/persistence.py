"""Diagrams and Euler curves of stacks of images, by the compiled kernel."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Bars, Floats
from fastsil.filtrations.cubical import dispatch
from fastsil.filtrations.cubical.images import Pixels, Stack, refuse_nan
from fastsil.filtrations.cubical.stencil import make_stencil

# A strip should fit in the cache, yet be thick enough that few of its basins reach a seam.
STRIP_PIXELS = 2**17
MIN_THICKNESS = {1: 64, 2: 64, 3: 16}  # in slabs, by the number of axes
# Loops take the whole volume at once, and its places, with the rim and gaps, must fit in 31 bits.
MAX_PLACES = 2**31 - 2**20

# Fresh memory costs a page fault for every 4 kB, so small scratch serves the next call too.
KEPT_SCRATCH_BYTES = 2**22
_idle_sweeps: dict[str, list[Any]] = defaultdict(list)

SIGNED = {size: np.dtype(f"i{size}") for size in (1, 2, 4, 8)}
NO_BARS = np.empty((0, 2))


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


def cubical_bars(
    stacks: Iterable[Stack], degrees: tuple[int, ...], top_cells: bool, superlevel: bool
) -> dict[int, Bars]:
    idle = _idle_sweeps[dispatch.kernel.name]
    sweep, lists = _reused(idle), {degree: dispatch.kernel.BarList() for degree in degrees}
    # Loops go first: they alone may refuse a size, and their memory is free again after.
    in_turn = [degree for degree in (1, 0, 2) if degree in lists]
    for stack in stacks:
        slabs = in_slabs(stack.pixels)
        try:
            for degree in in_turn:
                collect(sweep, lists[degree], slabs, degree, top_cells, superlevel)
        except FloatingPointError:
            raise refuse_nan(stack) from None
    if sweep.scratch_bytes() < KEPT_SCRATCH_BYTES:
        idle.append(sweep)
    return {degree: Bars(*bar_list.take()) for degree, bar_list in lists.items()}


def euler_curves(stack: Stack, grid: Floats, top_cells: bool, superlevel: bool) -> Floats:
    """Return the Euler characteristic of each image's sub- or superlevel sets."""
    slabs = in_slabs(stack.pixels)
    order = -1 if superlevel else 1
    points = np.ascontiguousarray(order * grid[::order])
    steps = np.zeros((len(slabs.bits), len(grid) + 1))
    # A cell of the T construction enters with its earliest pixel: V's rule, in reverse order.
    arguments = slabs.arguments(descending=superlevel != top_cells)
    try:
        dispatch.kernel.euler_steps(*arguments, top_cells, order, points, steps)
    except FloatingPointError:
        raise refuse_nan(stack) from None
    if top_cells and len(slabs.axes) % 2:
        steps = 0 - steps  # dual cells have the other parity in odd dimensions
    curves = steps[:, :-1].cumsum(axis=1)
    if slabs.kind != "f":  # the type's last value ties with the padding, and fills the box
        limits = np.iinfo(stack.pixels.dtype)
        curves[:, points >= (-limits.min if superlevel else limits.max)] = 1
    return curves[:, ::order]


def collect(
    sweep: Any, bar_list: Any, slabs: Slabs, degree: int, top_cells: bool, superlevel: bool
) -> None:
    """Add each unit's bars of one degree to `bar_list`. NaN raises FloatingPointError."""
    ndim = len(slabs.axes)
    if degree in (0, ndim - 1):
        # By Alexander duality, the top degree counts the components of what is still missing.
        dual = degree > 0
        stencil = make_stencil(ndim, top_cells != dual)
        sweep.add(*slabs.arguments(descending=superlevel != dual), stencil, dual, bar_list)
    elif degree < ndim:
        for unit in range(len(slabs.bits)):
            bar_list.append(find_loops(slabs, unit, top_cells, superlevel)[0])
    elif slabs.kind == "f" and np.isnan(slabs.bits.view(f"f{slabs.bits.itemsize}")).any():
        raise FloatingPointError
    else:
        for _ in slabs.bits:
            bar_list.append(NO_BARS)


def find_loops(
    slabs: Slabs, unit: int, top_cells: bool, superlevel: bool, locating: bool = False
) -> tuple[Floats, NDArray[np.uint32]]:
    volume = slabs.bits[unit]
    if math.prod(side + 1 + 2 * top_cells for side in volume.shape) > MAX_PLACES:
        raise ValueError(
            f"a volume of {volume.size:,} voxels that is only {min(volume.shape)} thick is over "
            "the limit for loops; crop or downsample it"
        )
    coding = slabs.coding(descending=superlevel != top_cells)
    bars, places = dispatch.kernel.find_loops(volume, coding, top_cells, locating)
    return bars, places


def _reused(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:
        return dispatch.kernel.Sweep()
