"""Check the curves."""

from typing import Any

import numpy as np

import fastsil as fs
from tate._arrays import Floats


def read_curves(curves: Any) -> tuple[Any, Floats, tuple[str, ...]]:
    if isinstance(curves, fs.Curves):
        values = curves.values
    elif np.ma.is_masked(curves):
        raise ValueError("curves has masked entries; fill them in, or leave those units out")
    else:
        try:
            values = np.asarray(curves)
            if values.dtype.kind == "O":
                values = values.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"curves must be fs.Curves, or numbers on one common grid: {error}"
            ) from None
    if values.dtype.kind not in "biuf" or values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            "curves must be fs.Curves (see fs.compute_curves) or real numbers of shape (n, T) or "
            f"(n, channels, T), with no side of length 0; got {values.dtype} of shape "
            f"{values.shape}. For one number a unit, pass values[:, None]"
        )
    if isinstance(curves, fs.Curves):
        return values, curves.grid, curves.labels
    values = values[:, None] if values.ndim == 2 else values
    labels = tuple(f"channel {channel}" for channel in range(values.shape[1]))
    return values, np.arange(values.shape[2], dtype=np.float64), labels
