"""The pixels at which bars are born and die.

The kernels run as they do for diagrams, so the bars come in the same order, and note each one's
two places among the padded keys.
"""

import numpy as np
from numpy.typing import NDArray

from fastsil.filtrations.cubical import dispatch
from fastsil.filtrations.cubical._places import unravel
from fastsil.filtrations.cubical.images import Stack, refuse_nan
from fastsil.filtrations.cubical.persistence import collect, find_loops, in_slabs

# Where the axes of a signal, an image and a volume lie among (slabs, rows, columns).
KERNEL_AXES = {1: (0,), 2: (0, 2), 3: (0, 1, 2)}
NO_AXIS = 3


def locate_bars(stack: Stack, degree: int, top_cells: bool, superlevel: bool) -> NDArray[np.intp]:
    """Locate the bars of a stack of one image, in the order of its diagram."""
    slabs = in_slabs(stack.pixels)
    image, ndim = slabs.bits[0], len(slabs.axes)
    try:
        if (degree, ndim) == (1, 3):
            bars, places = find_loops(slabs, 0, top_cells, superlevel, locating=True)
            dual, gap, before = top_cells, 1 + 2 * top_cells, (int(top_cells),) * 3
        else:
            sweep, bar_list = dispatch.kernel.Sweep(locating=True), dispatch.kernel.BarList()
            collect(sweep, bar_list, slabs, degree, top_cells, superlevel)
            places, (bars, _) = bar_list.places(), bar_list.take()
            dual, gap, before = degree > 0, 1, (int(degree > 0), 0, 0)
    except FloatingPointError:
        raise refuse_nan(stack) from None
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
