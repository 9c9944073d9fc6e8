"""Telling an image of labels from one of measurements."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.prepare.base import Region

FEW_LABELS = 8
FLAT = 0.6  # a square of 3 × 3 has 2/3, and an image whose pixels were doubled a little over 1/2
SAMPLE = 1000


def are_labels(region: Region) -> bool:
    """Whether there are two values, or whole numbers that are few or lie in flat patches."""
    values = region.listed()
    step = len(values) // SAMPLE + 1
    sample, following = values[:-1:step], values[1::step]
    # Most images fail on a sample: their background aside, most values differ from the next.
    found, counts = np.unique(sample, return_counts=True)
    if len(found) > FEW_LABELS:
        steady = (sample == following)[sample != found[counts.argmax()]]
        if steady.mean() < FLAT / 2:
            return False
    found, counts = np.unique(values, return_counts=True)
    if not np.isfinite(found).all():
        return False
    if len(found) <= 2:
        return True
    return bool((found % 1 == 0).all()) and (
        len(found) <= FEW_LABELS or _flat(region, found, counts)
    )


def are_many(region: Region) -> bool:
    return len(np.unique(region.listed())) > FEW_LABELS


def _flat(region: Region, found: NDArray[Any], counts: NDArray[np.intp]) -> bool:
    """Whether the median value's pixels mostly equal the next, along the axes of a slice.

    Each value counts once, so that an empty or saturated background does not.
    """
    shares = []
    for one, other, valid in neighbours(region):
        changes = np.bincount(found.searchsorted(one[(one != other) & valid]), minlength=len(found))
        shares += [1 - np.median(changes / counts)] * (len(one) > 0)
    return bool(min(sorted(shares)[-2:]) >= FLAT)


def neighbours(region: Region) -> list[tuple[NDArray[Any], NDArray[Any], Any]]:
    """For each axis: the pixels, the next ones, and where both are in the region."""
    found = []
    for axis in range(region.values.ndim):
        lines = np.moveaxis(region.values, axis, 0)
        valid: Any = True
        if region.inside is not None:
            inside = np.moveaxis(region.inside, axis, 0)
            valid = inside[:-1] & inside[1:]
        found.append((lines[:-1], lines[1:], valid))
    return found
