"""What the filtrations of point clouds share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.core.notice import warn
from fastsil.filtrations.base import Filtration

EPSILON = 2.0**-52
# A cloud is scaled by a power of two, which is exact, until its largest coordinate is near
# 2**TOP_EXPONENT. With those below NEGLIGIBLE (10**-132 of it) set to 0, no product of four
# differences can overflow or underflow.
TOP_EXPONENT = 240
NEGLIGIBLE = 2.0**-200


class CloudFiltration(Filtration):
    """A filtration that takes one cloud at a time."""

    _takes = "points"

    @abstractmethod
    def _diagrams(self, outcome: Any) -> list[Floats]:
        """Compute one cloud's diagrams, from degree 0 up to the highest of `degrees` at least."""

    def diagrams(self, outcome: Any) -> dict[int, Floats]:
        """Return ``{degree: array of shape (k, 2)}``, whose rows are (birth, death)."""
        found = self._diagrams(outcome)
        warn([self._misread(outcome)])
        return {degree: found[degree] for degree in self.degrees}

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        units = [self._diagrams(outcome) for outcome in outcomes]
        return [{d: Bars.from_diagrams([unit[d] for unit in units]) for d in self.degrees}]

    def _check_stack(self, shape: tuple[int, ...]) -> None:
        if len(shape) == 2 and shape[1]:
            raise ValueError(
                f"outcomes has shape {shape}, which is one cloud, not a stack of clouds; "
                "wrap it in a list"
            )


def rescale(points: Floats) -> tuple[Floats, int]:
    """Return a copy that is safe to compute with, and the power of two that undoes the scaling."""
    largest = max(points.max(initial=0), -points.min(initial=0))
    exponent = math.frexp(largest)[1] - TOP_EXPONENT
    # A product is several times as fast as ldexp, if the factor can be written.
    scaled = points * 2.0**-exponent if exponent > -1000 else np.ldexp(points, -exponent)
    scaled[(scaled < NEGLIGIBLE) & (scaled > -NEGLIGIBLE)] = 0
    return scaled, exponent


def resolution(points: Floats) -> float:
    """The rounding error of a typical point. The median keeps an outlier from raising it."""
    if not len(points):
        return 0.0
    columns = points.T.copy() if points.shape[1] < 32 else points.T  # NumPy is slow on short rows
    sizes = np.maximum(columns.max(axis=0), -columns.min(axis=0))
    middle = (len(sizes) - 1) // 2
    return EPSILON * float(np.partition(sizes, middle)[middle])


def without_noise(diagrams: Sequence[Floats], noise: float) -> list[Floats]:
    """Drop bars that rounding alone could make, of the points (by `noise`) or of the radii."""
    kept = []
    for degree, pairs in enumerate(diagrams):
        # Above degree 0 a bar has two rounded ends, each of which rests on several points.
        least = pairs[:, 0] * (1 + 8 * EPSILON) + noise * (4 if degree else 1)
        kept.append(pairs.compress(pairs[:, 1] > least, axis=0))
    return kept
