"""Lengths that are given once, or for each axis."""

from typing import Any

import numpy as np

Lengths = float | tuple[float, ...]


def check_lengths(lengths: Any, name: str, *, zero: bool = False) -> Lengths:
    """Return one length, or a tuple of one for each axis."""
    array = np.asarray(lengths)
    numbers = array.dtype.kind in "iuf" and array.ndim <= 1 and 1 <= array.size <= 3
    if not (numbers and (np.isfinite(array) & (array >= 0 if zero else array > 0)).all()):
        least = "of at least 0" if zero else "above 0"
        raise ValueError(f"{name} must be a number {least}, or one for each axis; got {lengths!r}")
    return tuple(map(float, array)) if array.ndim else float(array)


def for_each_axis(lengths: Lengths, ndim: int, name: str) -> tuple[float, ...]:
    if isinstance(lengths, float | int):
        return (lengths,) * ndim
    if len(lengths) != ndim:
        raise ValueError(
            f"{name} is {lengths}, but the image has {ndim} axes; give one number for each, or "
            "one for all"
        )
    return lengths
