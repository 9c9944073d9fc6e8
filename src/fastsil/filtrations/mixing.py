"""`Mixing`."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats, check_points
from fastsil.core.cloud import Cloud
from fastsil.filtrations.alpha.filtration import Alpha
from fastsil.filtrations.base import Filtration

LEAST_POINTS = 3


@dataclass(frozen=True)
class Mixing(Filtration):
    """How the types of a `Cloud` lie among each other, as discs or balls grow round its points.

    There is a channel for each type, and then for each pair. With `Euler`, a pair's is the Euler
    curve of where the two types' discs overlap, χ(A) + χ(B) − χ(A ∪ B): at small radii, the number
    of places where they meet. The overlap's bars are not computed, so other summaries give H0 and
    H1 of the pair's points together. All depend on the counts, which ``thin=`` makes equal.

    Parameters
    ----------
    types : sequence
        Two or more of the clouds' types. Points of other types are ignored.

    Examples
    --------
    >>> import fastsil as fs
    >>> cloud = fs.Cloud([[0, 0], [9, 0], [0, 9], [1, 0], [9, 1], [9, 9]], list("aaabbb"))
    >>> curves = fs.compute_curves([cloud], fs.Mixing(["a", "b"]), fs.Euler(), [0.1, 1])
    >>> curves.values.tolist()
    [[[3.0, 3.0], [3.0, 3.0], [0.0, 2.0]]]
    """

    types: Sequence[Any]

    degrees = (0, 1)
    _takes = "points"

    def __post_init__(self) -> None:
        listed = isinstance(self.types, Iterable) and not isinstance(self.types, str | set)
        types = [np.asarray(kind).tolist() for kind in self.types] if listed else []
        plain = all(isinstance(kind, str | int | float) for kind in types)
        if not plain or len(types) < 2 or len(set(types)) < len(types):
            raise ValueError(f"types must list two or more distinct types; got {self.types!r}")
        object.__setattr__(self, "types", tuple(types))

    def diagrams(self, outcome: Any, view: str | None = None) -> dict[int, Floats]:
        """Return ``{degree: array of shape (k, 2)}`` for a type, or a pair such as "a and b"."""
        if str(view) not in self._views:
            raise ValueError(
                f"each type and pair has its own diagrams: pass a view of {self._views}"
            )
        found = self._bars([outcome])[self._views.index(str(view))]
        return {degree: bars.pairs for degree, bars in found.items()}

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(len(self.types)), 2))

    @property
    def _views(self) -> tuple[str, ...]:
        pairs = (f"{self.types[a]} and {self.types[b]}" for a, b in self._pairs)
        return (*map(str, self.types), *pairs)

    def _words(self, view: str, degree: int | None, scale: str) -> dict[str, Any]:
        words = {
            "axis": "radius",
            "unit": scale.partition(" in ")[2],
            "place": "radius {}",
            "guide": "A disc of radius t grows round each point, and two meet if 2t apart.",
        }
        pair = self._views.index(view) >= len(self.types)
        if degree is not None:
            return words | {
                "feature": f"{('clusters', 'holes')[degree]} of {view}{' together' * pair}"
            }
        if not pair:
            return words | {"feature": f"clusters less holes of {view}"}
        return words | {
            "feature": f"contacts between {view}",
            "guide": words["guide"] + " A pair's curve counts the patches where the two types' "
            "discs overlap, less their holes: at small radii, the places where they meet.",
        }

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        return [Alpha()._bars(clouds)[0] for clouds in self._clouds(outcomes)]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        curves = np.hstack([Alpha()._euler(clouds, grid) for clouds in self._clouds(outcomes)])
        for view, (a, b) in enumerate(self._pairs, len(self.types)):
            curves[:, view] = curves[:, a] + curves[:, b] - curves[:, view]
        return curves

    def _clouds(self, outcomes: Sequence[Any]) -> list[list[Floats]]:
        """For each view, its points in each unit."""
        units = [self._by_type(outcome) for outcome in outcomes]
        alone = [[unit[a] for unit in units] for a in range(len(self.types))]
        return alone + [[np.vstack([unit[a], unit[b]]) for unit in units] for a, b in self._pairs]

    def _by_type(self, cloud: Any) -> list[Floats]:
        if not isinstance(cloud, Cloud):
            raise TypeError(
                f"Mixing takes points with a type each, not {type(cloud).__name__}; pass "
                "fs.Cloud(points, types)"
            )
        points = check_points(cloud.points)
        if points.shape[1] not in (2, 3):
            raise ValueError(f"Mixing takes points with 2 or 3 coordinates; got {points.shape[1]}")
        parts = [points.compress(cloud.types == kind, axis=0) for kind in self.types]
        for kind, part in zip(self.types, parts, strict=True):
            if len(part) < LEAST_POINTS:
                raise ValueError(
                    f"the cloud has too few points of type {kind!r}: {len(part)}, where at least "
                    f"{LEAST_POINTS} are needed. It is {cloud!r}; check the types' names, or leave "
                    "the unit out"
                )
        return parts
