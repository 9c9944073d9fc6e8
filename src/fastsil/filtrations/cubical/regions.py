"""Masks: where their region lies, and those that are held by the slices of a list."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def bounding_box(mask: NDArray[np.bool_]) -> tuple[slice, ...]:
    """Return the least box around the pixels that are not masked, or else the first pixel.

    The axis that is slowest in memory goes first. That takes one pass, and leaves the others only
    the slices that the region meets.
    """
    box = [slice(0, side) for side in mask.shape]
    for axis in sorted(range(mask.ndim), key=lambda axis: -abs(mask.strides[axis])):
        others = tuple(other for other in range(mask.ndim) if other != axis)
        hidden = mask[tuple(box)].all(axis=others)
        if hidden.all():
            return (slice(0, 1),) * mask.ndim
        box[axis] = slice(int(hidden.argmin()), len(hidden) - int(hidden[::-1].argmin()))
    return tuple(box)


def holds_masks(outcome: Any, most_axes: int = 3) -> bool:
    """Whether this is a list with masked pixels, which ``np.asarray`` would bring back."""
    if not (most_axes and isinstance(outcome, list | tuple)):
        return False
    kinds = set(map(type, outcome))
    return any(issubclass(kind, list | tuple | np.ma.MaskedArray) for kind in kinds) and any(
        np.ma.is_masked(part) or holds_masks(part, most_axes - 1) for part in outcome
    )


def join_masked(parts: Any) -> NDArray[Any]:
    return np.ma.stack([join_masked(part) if holds_masks(part) else part for part in parts])
