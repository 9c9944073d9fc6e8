"""Diagrams that were computed elsewhere."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats, as_floats, check_diagram
from fastsil.core.counting import alternating_sum
from fastsil.filtrations.base import Filtration, check_degrees

HIGHEST_DEGREE = 100
CRIPSER_COLUMNS = (9, 11)  # degree, birth, death, then two pixels in 3 or 4 dimensions


@dataclass(frozen=True)
class Precomputed(Filtration):
    """Stands in for a filtration when the outcomes are diagrams already.

    An outcome is any of:

    - an array of shape (k, 2), whose degree is the one in `degrees`;
    - a list of such arrays by degree, or a dict from degree to array;
    - the result of GUDHI's ``persistence()``, of ``ripser.ripser`` or of ``cripser.computePH``;
    - a Dionysus diagram, or the list of them from ``init_diagrams``.

    Values are taken as they are: GUDHI's alpha values stay squared, and ripser's stay diameters.
    `Euler` sums over every degree that the outcome holds.

    Parameters
    ----------
    degrees : tuple of int

    Examples
    --------
    >>> import fastsil as fs
    >>> from_gudhi = [(1, (2.0, 4.0)), (0, (0.0, 1.0))]
    >>> fs.compute_curves([from_gudhi], fs.Precomputed(degrees=1), fs.Silhouette(), [2, 3]).values
    array([[[0., 1.]]])
    """

    degrees: tuple[int, ...] = (0,)

    _takes = "diagrams"

    def __post_init__(self) -> None:
        object.__setattr__(self, "degrees", check_degrees(self.degrees, HIGHEST_DEGREE))

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        return [_gather([self._split(outcome) for outcome in outcomes], self.degrees)]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        units = [self._split(outcome) for outcome in outcomes]
        return alternating_sum([_gather(units, sorted({0}.union(*units)))], grid)

    def _split(self, outcome: Any) -> dict[int, Floats]:
        found, exhaustive = _recognise(outcome)
        if found is None:
            if len(self.degrees) > 1:
                raise ValueError(
                    f"one diagram cannot serve degrees {self.degrees}; pass a list of diagrams "
                    "by degree, or say which it is, as in fs.Precomputed(degrees=1)"
                )
            found = {self.degrees[0]: outcome}
        missing = [degree for degree in self.degrees if degree not in found]
        if missing and not exhaustive:
            raise ValueError(
                f"there is no diagram of degree {missing[0]}, only of {list(found)}; "
                "set fs.Precomputed(degrees=...) to match"
            )
        return {degree: as_pairs(diagram) for degree, diagram in found.items()}

    def _check_stack(self, shape: tuple[int, ...]) -> None:
        if len(shape) == 2 and shape[1]:
            raise ValueError(
                f"outcomes has shape {shape}, which is one diagram, not a stack; wrap it in a list"
            )


def _gather(units: list[dict[int, Floats]], degrees: Sequence[int]) -> dict[int, Bars]:
    none = np.empty((0, 2))
    return {d: Bars.from_diagrams([unit.get(d, none) for unit in units]) for d in degrees}


def by_degree(outcome: Any) -> dict[int, Floats] | None:
    """Return the diagrams of an outcome in any known form, or None if it is a single diagram."""
    found, _ = _recognise(outcome)
    return None if found is None else {degree: as_pairs(found[degree]) for degree in sorted(found)}


def _recognise(outcome: Any) -> tuple[dict[int, Any] | None, bool]:
    """Split by degree, and tell whether a degree left out means that it has no bars."""
    if isinstance(outcome, Mapping):
        if "dgms" in outcome:
            return dict(enumerate(outcome["dgms"])), False
        if not all(isinstance(key, numbers.Integral) and int(key) >= 0 for key in outcome):
            raise ValueError(f"a dict of diagrams has degrees as keys; got {list(outcome)}")
        return {int(degree): diagram for degree, diagram in outcome.items()}, False
    if isinstance(outcome, np.ndarray) and outcome.dtype != object:
        if outcome.ndim == 2 and outcome.shape[1] in CRIPSER_COLUMNS:
            return _from_cripser(outcome), True
        return (dict(enumerate(outcome)) if outcome.ndim == 3 else None), False
    if not isinstance(outcome, list | tuple | np.ndarray):
        return None, False
    if _is_gudhi_bar(outcome):
        raise ValueError("this is one bar of GUDHI's, not a diagram; wrap one diagram in a list")
    if all(_is_gudhi_bar(item) for item in outcome):
        found: dict[int, Any] = {}
        for degree, bar in outcome:
            found.setdefault(int(degree), []).append(bar)
        return found, True
    if all(_is_dionysus(item) for item in outcome):
        return dict(enumerate(outcome)), True
    return (dict(enumerate(outcome)) if _is_diagram(outcome[0]) else None), False


def _is_gudhi_bar(item: Any) -> bool:
    return (
        isinstance(item, tuple | list)
        and len(item) == 2
        and isinstance(item[0], numbers.Integral)
        and hasattr(item[1], "__len__")
    )


def _is_dionysus(item: Any) -> bool:
    return type(item).__module__.startswith("dionysus") and type(item).__name__ == "Diagram"


def _is_diagram(item: Any) -> bool:
    """Whether this is a list of bars, rather than one bar."""
    return hasattr(item, "__len__") and (len(item) == 0 or hasattr(next(iter(item)), "__len__"))


def _from_cripser(table: Any) -> dict[int, Any]:
    degrees, pairs = table[:, 0], table[:, 1:3]
    if not np.isin(degrees, range(4)).all():
        raise ValueError(f"a diagram has shape (k, 2), rows of (birth, death); got {table.shape}")
    # Cripser writes the largest float for a class that never dies.
    pairs = np.where(np.abs(pairs) >= np.finfo(np.float32).max, np.copysign(np.inf, pairs), pairs)
    return {int(degree): pairs[degrees == degree] for degree in np.unique(degrees)}


def as_pairs(diagram: Any) -> Floats:
    """Convert one diagram to an array of its bars of some length."""
    if _is_dionysus(diagram):
        diagram = [(point.birth, point.death) for point in diagram]
    pairs = as_floats(diagram, "a diagram")
    if pairs.ndim == 2 and pairs.shape[1] == 3:
        raise ValueError(
            "a diagram has 3 columns, and libraries differ on which is the degree; pass "
            "{degree: array of (birth, death)}"
        )
    pairs = check_diagram(pairs)
    return pairs[pairs[:, 0] != pairs[:, 1]]
