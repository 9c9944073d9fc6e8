"""Diagrams and Euler curves of stacks of images, by the compiled kernel."""

import math
from collections import defaultdict
from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.filtrations.cubical import dispatch
from fastsil.filtrations.cubical.images import Pixels, refuse_nan
from fastsil.filtrations.cubical.stencil import make_stencil
from fastsil.filtrations.cubical.tunnels import tunnels

# A strip should fit in the cache, yet be thick enough that few of its basins reach a seam.
STRIP_PIXELS = 2**17
MIN_THICKNESS = {1: 64, 2: 64, 3: 16}  # in slabs, by the number of axes

# Fresh memory costs a page fault for every 4 kB, so small scratch serves the next call too.
KEPT_SCRATCH_BYTES = 2**22
_idle_sweeps: dict[ModuleType, list[Any]] = defaultdict(list)

SIGNED = {size: np.dtype(f"i{size}") for size in (1, 2, 4, 8)}
NO_BARS = np.empty((0, 2))


def cubical_bars(
    stacks: Iterable[Pixels], degrees: tuple[int, ...], top_cells: bool, superlevel: bool
) -> dict[int, Bars]:
    idle = _idle_sweeps[dispatch.kernel]
    sweeps = {degree: _reused(idle) for degree in degrees}
    for stack in stacks:
        upright = _upright(stack)
        try:
            for degree, sweep in sweeps.items():
                _collect(sweep, upright, degree, top_cells, superlevel)
        except FloatingPointError:
            raise refuse_nan(stack) from None
    bars = {}
    for degree, sweep in sweeps.items():
        bars[degree] = Bars(*sweep.take())
        if sweep.scratch_bytes() < KEPT_SCRATCH_BYTES:
            idle.append(sweep)
    return bars


def euler_curves(stack: Pixels, grid: Floats, top_cells: bool, superlevel: bool) -> Floats:
    """Return the Euler characteristic of each image's sub- or superlevel sets."""
    upright = _upright(stack)
    order = -1 if superlevel else 1
    points = np.ascontiguousarray(order * grid[::order])
    steps = np.zeros((len(stack), len(grid) + 1))
    # A cell of the T construction enters with its earliest pixel: V's rule, in reverse order.
    arguments = _kernel_arguments(upright, descending=superlevel != top_cells)
    try:
        dispatch.kernel.euler_steps(*arguments, top_cells, order, points, steps)
    except FloatingPointError:
        raise refuse_nan(stack) from None
    if top_cells and upright.ndim % 2 == 0:
        steps = 0 - steps  # dual cells have the other parity in odd dimensions
    curves = steps[:, :-1].cumsum(axis=1)
    if stack.dtype.kind != "f":  # the type's last value ties with the padding, and fills the box
        limits = np.iinfo(stack.dtype)
        curves[:, points >= (-limits.min if superlevel else limits.max)] = 1
    return curves[:, ::order]


def _reused(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:
        return dispatch.kernel.Sweep()


def _collect(sweep: Any, stack: Pixels, degree: int, top_cells: bool, superlevel: bool) -> None:
    ndim = stack.ndim - 1
    if degree in (0, ndim - 1):
        # By Alexander duality, the top degree counts the components of what is still missing.
        dual = degree > 0
        stencil = make_stencil(ndim, top_cells != dual)
        sweep.add(*_kernel_arguments(stack, descending=superlevel != dual), stencil, dual)
    elif stack.dtype.kind == "f" and np.isnan(stack).any():
        raise FloatingPointError
    else:
        for image in stack:
            sweep.append(tunnels(image, top_cells, superlevel) if degree < ndim else NO_BARS)


def _upright(stack: Pixels) -> Pixels:
    """Return contiguous images with no axis of length 1, and the longest first if strips need it.

    Only the shape decides, so the order of the bars never depends on the memory layout.
    """
    shape = stack.shape[1:]
    if 1 in shape:
        shape = tuple(side for side in shape if side > 1) or (1,)
        stack = stack.reshape(len(stack), *shape)
    if shape[0] < 8 * MIN_THICKNESS[len(shape)] and math.prod(shape) > 8 * STRIP_PIXELS:
        stack = np.moveaxis(stack, 1 + shape.index(max(shape)), 1)
    return stack if stack.flags.c_contiguous and stack.flags.aligned else stack.copy()


def _kernel_arguments(
    stack: Pixels, descending: bool
) -> tuple[Pixels, tuple[int, ...], tuple[bool, bool, bool], int]:
    """Return the images' bits as integers, their shape, their coding and a strip's thickness."""
    shape, kind = stack.shape[1:], stack.dtype.kind
    size = math.prod(shape)
    bits = np.ndarray((len(stack), size), SIGNED[stack.itemsize], stack)
    thickness = max(MIN_THICKNESS[len(shape)], STRIP_PIXELS * shape[0] // size)
    return bits, shape, (kind == "f", kind == "u", descending), thickness
