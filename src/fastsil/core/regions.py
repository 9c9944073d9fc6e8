"""Masks: where their region lies, and those that are held by the slices of a list."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.notice import Notice

EDGE_NOTICE = Notice(
    "object_at_edge",
    "the object reaches the image's edge; if it is cut there, that changes its shape and size, "
    "which can pass for an effect where one arm is cut more often",
    remedy="see whether the finding holds without these units, or take wider images",
)


def bounding_box(mask: NDArray[np.bool_]) -> tuple[slice, ...]:
    """Return the least box around the pixels that are not masked, or else the first pixel.

    The axis that is slowest in memory goes first. That takes one pass, and the other axes need only
    the shadow of the slices that the region meets.
    """
    if mask.ndim == 0:
        return ()
    axis = int(np.argmax(np.abs(mask.strides) * (np.array(mask.shape) > 1)))
    slices = np.moveaxis(mask, axis, 0)
    met = np.flatnonzero(~slices.all(axis=tuple(range(1, mask.ndim))))
    side = slice(int(met[0]), int(met[-1]) + 1) if len(met) else slice(0, 1)
    others = bounding_box(np.asarray(slices[side].all(axis=0)))
    return *others[:axis], side, *others[axis:]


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
