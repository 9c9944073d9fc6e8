"""Diagrams and Euler curves of stacks of images, by the compiled kernel."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Container, Iterable
from concurrent.futures import Future, wait
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Bars, Floats
from fastsil.core.threads import allowed_threads
from fastsil.filtrations.cubical import dispatch
from fastsil.filtrations.cubical.images import Stack, refuse_nan
from fastsil.filtrations.cubical.slabs import Slabs, in_slabs
from fastsil.filtrations.cubical.stencil import make_stencil
from fastsil.filtrations.threads import thread_pool

# H0 and H1 of a flat image share one pass if it can be one strip. Marks have room for 2**20 basins.
ONE_PASS_PIXELS = 2**18
THREADED_PIXELS = 2**20  # from which a unit repays the start of threads
# Loops take the whole volume at once, and its places, with the rim and gaps, must fit in 31 bits.
MAX_PLACES = 2**31 - 2**20

# Fresh memory costs a page fault for every 4 kB, so small scratch serves the next call too.
KEPT_SCRATCH_BYTES = 2**22
_idle_sweeps: dict[str, list[Any]] = defaultdict(list)

NO_BARS = np.empty((0, 2))


def cubical_bars(
    stacks: Iterable[Stack], degrees: tuple[int, ...], top_cells: bool, superlevel: bool
) -> dict[int, Bars]:
    idle = _idle_sweeps[dispatch.kernel.name]
    sweep, lists = _reused(idle), {degree: dispatch.kernel.BarList() for degree in degrees}
    for stack in stacks:
        try:
            collect(sweep, lists, in_slabs(stack.pixels), top_cells, superlevel)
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
    sweep: Any, lists: dict[int, Any], slabs: Slabs, top_cells: bool, superlevel: bool
) -> None:
    """Add each unit's bars to the list of their degree. NaN raises FloatingPointError."""
    ndim, n_units = len(slabs.axes), len(slabs.bits)
    n_threads = allowed_threads() if slabs.bits.size >= THREADED_PIXELS * n_units else 1
    if in_one_pass(slabs, lists):
        first = int(top_cells)  # the degree whose pixels have four neighbours
        sweep.add(_task(slabs, first, top_cells, superlevel, True), lists[first], lists[1 - first])
    elif ndim == 3 and 1 in lists:
        _add_with_loops(sweep, lists, slabs, top_cells, superlevel, n_threads)
    else:
        for degree, bars in lists.items():
            if degree < ndim:
                _add_strips(
                    sweep, _task(slabs, degree, top_cells, superlevel), bars, n_units, n_threads
                )
    for degree in lists:
        if degree >= ndim:
            if slabs.kind == "f" and np.isnan(slabs.bits.view(f"f{slabs.bits.itemsize}")).any():
                raise FloatingPointError
            for _ in range(n_units):
                lists[degree].append(NO_BARS)


def in_one_pass(slabs: Slabs, degrees: Container[int]) -> bool:
    both = 0 in degrees and 1 in degrees
    return both and len(slabs.axes) == 2 and math.prod(slabs.bits.shape[1:]) <= ONE_PASS_PIXELS


def _task(slabs: Slabs, degree: int, top_cells: bool, superlevel: bool, both: bool = False) -> Any:
    # By Alexander duality, the top degree counts the components of what is still missing.
    dual = degree > 0
    stencil = make_stencil(len(slabs.axes), top_cells != dual)
    return dispatch.kernel.Task(*slabs.arguments(superlevel != dual), stencil, dual, both)


def _add_strips(sweep: Any, task: Any, bars: Any, n_units: int, n_threads: int) -> None:
    """Threads fill the strips, and this one joins them in order, so no bar moves."""
    if n_threads == 1 or task.n_strips == 1:
        sweep.add(task, bars)
        return
    filling: deque[Future[Any]] = deque()
    with thread_pool(n_threads) as pool:
        for unit, index in itertools.product(range(n_units), range(task.n_strips)):
            if len(filling) > n_threads:
                sweep.add_strip(strip := filling.popleft().result(), task, bars)
            else:
                strip = dispatch.kernel.Strip()
            filling.append(pool.submit(strip.fill, task, unit, index))
        for filled in filling:
            sweep.add_strip(filled.result(), task, bars)


def _add_with_loops(
    sweep: Any,
    lists: dict[int, Any],
    slabs: Slabs,
    top_cells: bool,
    superlevel: bool,
    n_threads: int,
) -> None:
    """Loops go first: they alone may refuse a size, and their memory is free again after."""
    tasks = [(_task(slabs, d, top_cells, superlevel), lists[d]) for d in lists if d != 1]
    if n_threads == 1:
        for unit in range(len(slabs.bits)):
            lists[1].append(find_loops(slabs, unit, top_cells, superlevel)[0])
        for task, bars in tasks:
            sweep.add(task, bars)
        return
    halves: list[Future[None]] = []

    def start(half: Callable[[], None]) -> Future[None]:
        halves.append(pool.submit(half))
        return halves[-1]

    def add_others() -> None:
        """Loops take the longest, so on two threads these give way to their second half."""
        strip = dispatch.kernel.Strip()
        for task, bars in tasks:
            for unit, index in itertools.product(range(len(slabs.bits)), range(task.n_strips)):
                wait(halves[-1:] if n_threads == 2 else [])
                sweep.add_strip(strip.fill(task, unit, index), task, bars)

    with thread_pool(2) as pool:
        others = pool.submit(add_others)
        for unit in range(len(slabs.bits)):
            lists[1].append(find_loops(slabs, unit, top_cells, superlevel, start=start)[0])
        others.result()


def find_loops(
    slabs: Slabs,
    unit: int,
    top_cells: bool,
    superlevel: bool,
    locating: bool = False,
    start: Callable[..., Future[None]] | None = None,
) -> tuple[Floats, NDArray[np.uint32]]:
    volume = slabs.bits[unit]
    if math.prod(side + 1 + 2 * top_cells for side in volume.shape) > MAX_PLACES:
        raise ValueError(
            f"a volume of {volume.size:,} voxels that is only {min(volume.shape)} thick is over "
            "the limit for loops; crop or downsample it"
        )
    coding = slabs.coding(descending=superlevel != top_cells)
    bars, places = dispatch.kernel.find_loops(volume, coding, top_cells, locating, start)
    return bars, places


def _reused(idle: list[Any]) -> Any:
    try:
        return idle.pop()
    except IndexError:
        return dispatch.kernel.Sweep()
