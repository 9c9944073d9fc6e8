"""Check the curves and their baseline."""

from typing import Any

import numpy as np

import fastsil as fs
from tate.inputs.arrays import chunks
from tate.inputs.notices import InputError


def read_curves(curves: Any, name: str = "curves") -> tuple[Any, fs.Curves]:
    """Return values of shape (n, channels, T), and the curves with no units."""
    if isinstance(curves, fs.Curves):
        values = curves.values
    elif isinstance(curves, list | tuple) and any(isinstance(c, fs.Curves) for c in curves[:1]):
        reason = f"{name} is a list of fs.Curves, but all units must be on one common grid"
        raise InputError(reason, "compute them in one call of fs.compute_curves", argument=name)
    elif np.ma.is_masked(curves):
        raise ValueError(f"{name} has masked entries; fill them in, or leave those units out")
    else:
        try:
            values = np.asarray(curves)
            if values.dtype.kind == "O":
                values = values.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{name} must be fs.Curves, or numbers on one common grid: {error}"
            ) from None
    if values.dtype.kind not in "biuf" or values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            f"{name} must be fs.Curves (see fs.compute_curves) or real numbers of shape (n, T) or "
            f"(n, channels, T), with no side of length 0; got {values.dtype} of shape "
            f"{values.shape}. For one number a unit, pass values[:, None]"
        )
    if isinstance(curves, fs.Curves):
        return values, curves[:0]
    values = values[:, None] if values.ndim == 2 else values
    labels = tuple(f"channel {channel}" for channel in range(values.shape[1]))
    grid = np.arange(values.shape[2], dtype=float)
    return values, fs.Curves(np.empty((0, *values.shape[1:])), grid, labels)


def read_baseline(baseline: Any, curves: Any, values: Any) -> Any:
    """Return the baseline's values, which must be of the same kind as the curves' `values`."""
    before, blank = read_curves(baseline, "baseline")
    grid, labels = blank.grid, blank.labels
    both, reason = isinstance(baseline, fs.Curves) and isinstance(curves, fs.Curves), None
    if len(before) != len(values):
        raise ValueError(f"baseline has {len(before)} rows, but there are {len(values)} curves")
    if len(grid) != values.shape[2]:
        reason = f"the baseline's grid has {len(grid)} points, and the curves' {values.shape[2]}"
    elif both and np.abs(grid - curves.grid).max() > 1e-6 * np.ptp(curves.grid):
        point = np.abs(grid - curves.grid).argmax()
        reason = (
            f"the baseline is on another grid: its point {point} is {grid[point]:g}, and the "
            f"curves' is {curves.grid[point]:g}"
        )
    elif len(labels) != values.shape[1]:
        reason = f"the baseline has {len(labels)} channels, and the curves {values.shape[1]}"
    elif both and labels != curves.labels:
        reason = f"the baseline has the channels {labels}, and the curves {curves.labels}"
    if reason:
        advice = "compute it with the curves' filtration and summary, and grid=curves.grid"
        raise InputError(reason, advice, argument="baseline")
    parts = chunks(len(values), values[0].size)
    if all(np.array_equal(before[part], values[part], equal_nan=True) for part in parts):
        reason = "the baseline equals the curves for every unit, so no effect could show"
        raise InputError(reason, "pass the curves from before treatment", argument="baseline")
    return before
