"""A user's own weight function, compiled with numba."""

import threading
from collections.abc import Callable

import numba
import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.core.fingerprint import fingerprint

MOST_COMPILED = 32

_compiling = threading.Lock()
_compiled: dict[bytes, Callable[[Floats], Floats]] = {}


def _compile_once(weight: Callable[[float, float], float]) -> Callable[[Floats], Floats]:
    """Know a function by its code and the globals that it reads, which numba freezes.

    Its identity will not do: a remote worker gets a new copy with each task.
    """
    try:
        key = fingerprint(weight)
    except Exception:  # it reads something that has no fingerprint, so never reuse its code
        return _compile(weight)
    _compiled[key] = _compiled.pop(key) if key in _compiled else _compile(weight)  # the newest last
    if len(_compiled) > MOST_COMPILED:
        del _compiled[next(iter(_compiled))]
    return _compiled[key]


def _compile(weight: Callable[[float, float], float]) -> Callable[[Floats], Floats]:
    try:
        one = numba.njit("float64(float64, float64)", error_model="numpy")(
            getattr(weight, "py_func", weight)
        )
    except (numba.core.errors.NumbaError, TypeError) as error:
        raise ValueError(
            "numba cannot compile weight. It must be a plain function of (birth, death) that "
            f"returns one number, written with arithmetic, math or NumPy.\n{error}"
        ) from error

    def each(pairs: Floats) -> Floats:
        weights = np.empty(len(pairs))
        for row in range(len(pairs)):
            weights[row] = one(pairs[row, 0], pairs[row, 1])
        return weights

    return numba.njit("float64[::1](float64[:, ::1])", nogil=True)(each)


def weigh(weight: Callable[[float, float], float], bars: Bars, cutoff: float) -> Floats:
    """Return a weight for each bar: 0 if it does not count, and at most 1 so that sums are safe."""
    pairs = np.where(np.isinf(bars.pairs), cutoff, bars.pairs)
    births, deaths = bars.pairs.T
    counts = np.where(births < deaths, pairs[:, 0] < pairs[:, 1], pairs[:, 0] > pairs[:, 1])
    weights = np.zeros(len(pairs))
    with _compiling:
        compiled = _compile_once(weight)
    weights[counts] = compiled(pairs[counts])
    bad = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if bad.size:
        birth, death = pairs[bad[0]]
        raise ValueError(
            f"weight({birth:g}, {death:g}) is {weights[bad[0]]:g}; "
            "it must be finite and at least 0 for every bar"
        )
    owner = np.repeat(np.arange(bars.n_units), np.diff(bars.offsets))
    largest = np.full(bars.n_units, np.finfo(np.float64).tiny)
    np.maximum.at(largest, owner, weights)
    return weights / largest[owner]
