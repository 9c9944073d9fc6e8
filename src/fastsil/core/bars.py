"""Many units' diagrams in one array, and the checks on a diagram, a grid and points."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Bars(NamedTuple):
    """One degree's diagrams for a run of units, so that a kernel takes them in one call.

    Unit ``i`` owns ``pairs[offsets[i]:offsets[i + 1]]``. `pairs` is C-contiguous, of shape
    ``(k, 2)``, and free of NaN. A superlevel bar has birth > death.
    """

    pairs: Floats
    offsets: NDArray[np.intp]

    @classmethod
    def from_diagrams(cls, diagrams: Sequence[Floats]) -> Self:
        offsets = np.zeros(len(diagrams) + 1, dtype=np.intp)
        np.cumsum([len(diagram) for diagram in diagrams], dtype=np.intp, out=offsets[1:])
        return cls(np.ascontiguousarray(np.concatenate([np.empty((0, 2)), *diagrams])), offsets)

    @property
    def n_units(self) -> int:
        return len(self.offsets) - 1

    def diagram(self, unit: int) -> Floats:
        return self.pairs[self.offsets[unit] : self.offsets[unit + 1]]


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Convert to a C-contiguous float64 array, or raise a ValueError that names the argument."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("complex numbers have no order")
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from error


def check_diagram(diagram: ArrayLike) -> Floats:
    pairs = as_floats(diagram, "diagram")
    if pairs.size == 0:
        return np.empty((0, 2))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(
            f"diagram must have shape (k, 2), rows of (birth, death); got shape {pairs.shape}"
        )
    if np.isnan(pairs).any():
        row = np.isnan(pairs).any(axis=1).argmax()
        raise ValueError(f"row {row} of the diagram has NaN; a bar that never dies has death inf")
    return pairs


def check_grid(grid: ArrayLike) -> Floats:
    points = as_floats(grid, "grid")
    if points.ndim != 1 or points.size == 0:
        raise ValueError(
            "grid must be a 1-D array of at least one point, such as np.linspace(0, 255, 100); "
            f"got shape {points.shape}"
        )
    if not np.isfinite(points).all():
        raise ValueError("grid must hold finite numbers only")
    falls = np.flatnonzero(points[1:] <= points[:-1])
    if falls.size:
        at = falls[0] + 1
        raise ValueError(
            f"grid must increase, but grid[{at}] = {points[at]:g} follows {points[at - 1]:g}; "
            "sort it with np.unique"
        )
    return points


def check_points(outcome: Any, name: str = "points") -> Floats:
    if np.ma.is_masked(outcome):
        raise ValueError(f"{name} has masked entries; remove their rows, by np.ma.compress_rows")
    points = as_floats(outcome, name)
    if points.shape == (0,):
        return np.empty((0, 2))
    if points.ndim != 2 or points.shape[1] == 0:
        raise ValueError(
            f"{name} must have shape (m, d), a row of coordinates for each point; "
            f"got shape {points.shape}"
        )
    if not np.isfinite(points).all():
        row = np.isfinite(points).all(axis=1).argmin()
        raise ValueError(
            f"row {row} of the {name} is {points[row].tolist()}; coordinates must be finite, "
            "so remove or repair that point"
        )
    return points
