"""The pixels at which bars are born and die.

The kernels run as they do for diagrams, so the bars come in the same order, and note each one's
two places among the padded keys.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.core.threads import allowing_threads
from fastsil.filtrations.cubical import dispatch
from fastsil.filtrations.cubical._places import unravel
from fastsil.filtrations.cubical.images import Stack, refuse_nan
from fastsil.filtrations.cubical.persistence import collect, find_loops, in_one_pass
from fastsil.filtrations.cubical.slabs import Slabs, in_slabs

# Where the axes of a signal, an image and a volume lie among (slabs, rows, columns).
KERNEL_AXES = {1: (0,), 2: (0, 2), 3: (0, 1, 2)}
NO_AXIS = 3


def locate_bars(
    stack: Stack, degrees: tuple[int, ...], top_cells: bool, superlevel: bool
) -> dict[int, NDArray[np.intp]]:
    """Locate the bars of a stack of one image, in the order of its diagrams."""
    slabs, located = in_slabs(stack.pixels), {}
    lists = {d: dispatch.kernel.BarList() for d in degrees if (d, len(slabs.axes)) != (1, 3)}
    unravelled = partial(_indexes, stack, slabs, superlevel)
    try:
        if len(lists) < len(degrees):
            bars, places = find_loops(slabs, 0, top_cells, superlevel, locating=True)
            before = (int(top_cells),) * 3
            located[1] = unravelled(bars, places, top_cells, 1 + 2 * top_cells, before)
        with allowing_threads(1):
            collect(dispatch.kernel.Sweep(locating=True), lists, slabs, top_cells, superlevel)
    except FloatingPointError:
        raise refuse_nan(stack) from None
    for degree, bar_list in lists.items():
        places, (bars, _) = bar_list.places(), bar_list.take()
        before = int(degree > 0 or in_one_pass(slabs, lists)), 0, 0
        located[degree] = unravelled(bars, places, degree > 0, 1, before)
    return {degree: located[degree] for degree in degrees}


def _indexes(
    stack: Stack,
    slabs: Slabs,
    superlevel: bool,
    bars: Floats,
    places: NDArray[np.uint32],
    dual: bool,
    gap: int,
    before: tuple[int, ...],
) -> NDArray[np.intp]:
    """Places count a `gap` after each row and plane, and padding `before` the image."""
    image, ndim = slabs.bits[0], len(slabs.axes)
    padded = image.shape[1] + gap * (ndim == 3), image.shape[2] + gap * (ndim > 1)
    kernel_axes = dict(zip(slabs.axes, KERNEL_AXES[ndim], strict=True))
    axes = tuple(kernel_axes.get(axis, NO_AXIS) for axis in range(len(stack.shape)))
    indexes = np.empty((len(bars), 2, len(axes)), dtype=np.intp)
    unravel(
        image,
        places[:, ::-1] if dual else places,
        bars,
        -np.inf if superlevel else np.inf,
        _last_bits(stack.pixels.dtype, superlevel),
        padded,
        before,
        axes,
        stack.origin,
        indexes,
    )
    return indexes


def _last_bits(dtype: np.dtype, superlevel: bool) -> int:
    """The bits of the last integer to enter, as a signed one. No float ties with the padding."""
    if dtype.kind == "f":
        return 0
    last = np.iinfo(dtype).min if superlevel else np.iinfo(dtype).max
    return int(np.array(last, dtype).view(f"i{dtype.itemsize}"))
