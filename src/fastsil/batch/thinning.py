"""Subsets of a cloud with a common number of points."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats, as_floats, check_points
from fastsil.core.cloud import Cloud
from fastsil.core.fingerprint import array_key
from fastsil.core.notice import Notice
from fastsil.filtrations.base import Filtration

SUBSETS = 16
LEAST = 3  # a cloud with fewer points does not set the count for the others, and so fails
LOPSIDED = 0.2  # of the median count


@dataclass(frozen=True)
class Thinning:
    """Keep `count` points of each type, or the number that `by_type` gives for it."""

    count: int
    by_type: tuple[tuple[str, int], ...] = ()

    def subsets(self, outcome: Any, filtration: Filtration) -> list[Any]:
        """Draw `SUBSETS` of them. The seed is the cloud itself, with its rows in sorted order."""
        if getattr(filtration, "precomputed", False):
            matrix = _square(outcome)
            rows = _draw(np.arange(len(matrix)), self.count, matrix, "points")
            return [matrix[np.ix_(each, each)] for each in rows]
        points = check_points(outcome)
        order = np.lexsort(points.T)
        if not isinstance(outcome, Cloud):
            return list(points[_draw(order, self.count, points[order], "points")])
        kinds, codes = np.unique(outcome.types[order], return_inverse=True)
        names, drawn = np.array(list(map(type_name, kinds.tolist())), str)[codes], []
        for name in used_types(filtration) or sorted({*names.tolist(), *dict(self.by_type)}):
            own, count = order[names == name], dict(self.by_type).get(name, self.count)
            drawn.append(_draw(own, count, points[own], f"points of type {name!r}"))
        drawn = drawn or [_draw(order, self.count, points, "points")]
        return [Cloud(points[each], outcome.types[each]) for each in np.hstack(drawn)]


def averaged(curves: Floats) -> Floats:
    """Average (units, subsets, grid) over the subsets, but take the first where most of them tie.

    There a feature is rare. Averaging would give every large cloud a little of it, while the clouds
    that are hardly thinned have none, and a test would take that for an effect. The rule treats the
    subsets alike, and they are exchangeable, so the expectation is that of the mean.
    """
    middle = np.sort(curves, axis=1)[:, [SUBSETS // 2]]
    is_rare = 2 * np.count_nonzero(curves == middle, axis=1, keepdims=True) >= SUBSETS
    return np.where(is_rare, curves[:, :1], curves.mean(axis=1, keepdims=True))


def check_thin(thin: Any, filtration: Filtration) -> None:
    if thin is None:
        return
    if filtration._takes != "points":
        raise ValueError(
            f"thin draws subsets of points, and {type(filtration).__name__} takes "
            f"{filtration._takes}; leave thin out"
        )
    is_count = isinstance(thin, numbers.Integral) and int(thin) > 1
    if not (is_count or (isinstance(thin, str) and thin == "fewest")):
        raise ValueError(f'thin must be a number of points above 1, or "fewest"; got {thin!r}')


def type_name(kind: Any) -> str:
    """A type's name, which is the same for 1 and 1.0."""
    return str(int(kind) if isinstance(kind, float) and kind.is_integer() else kind)


def used_types(filtration: Filtration) -> list[str]:
    return list(map(type_name, getattr(filtration, "types", ())))


def fewest(
    sizes: NDArray[Any], counts: Mapping[str, NDArray[Any]], filtration: Filtration
) -> tuple[Thinning, list[Notice]]:
    """Find the least count of each type."""
    columns = {name: counts[name] for name in used_types(filtration) or counts if name in counts}
    least, notices = {}, []
    for name, column in (columns or {"": sizes}).items():
        usable = column[column >= LEAST]
        least[name] = int(usable.min()) if len(usable) else LEAST
        if len(usable) and least[name] < LOPSIDED * np.median(usable):
            notice = Notice(
                "thinned_to_few",
                f"every cloud is thinned to {least[name]:,} points"
                + f" of type {name!r}" * bool(columns)
                + f", though the median is {np.median(usable):,.0f}, since some have so few",
                remedy="to keep more detail, leave those units out",
            )
            few = (column >= LEAST) & (column < LOPSIDED * np.median(usable))
            notices.append(notice.about(np.flatnonzero(few)))
    return Thinning(min(least.values()), tuple(least.items()) if columns else ()), notices


def lacking_types(
    counts: Mapping[str, NDArray[Any]], failed: Iterable[int], filtration: Filtration
) -> list[Notice]:
    """A cloud that lacks a type keeps fewer points, if the filtration takes all types together."""
    lacks = np.flatnonzero(np.any([column == 0 for column in counts.values()], axis=0))
    units = set(lacks.tolist()).difference(failed)
    if not units or used_types(filtration):
        return []
    reason = "some clouds lack a type that others have, so their counts differ though thinned"
    remedy = "pass the points without their types, or only the types that all clouds have"
    return [Notice("thinned_unequally", reason, remedy=remedy).about(units)]


def _draw(rows: NDArray[np.intp], count: int, seed: NDArray[Any], what: str) -> NDArray[np.intp]:
    if len(rows) < count:
        remedy = "thin to fewer, or " * (len(rows) > 1) + "leave it out"
        raise ValueError(
            f"it has {len(rows):,} {what}, too few to be thinned to {count:,}; {remedy}"
        )
    # Raw bits, since NumPy promises no other stream across its versions.
    bits = np.random.PCG64(int.from_bytes(array_key(seed + 0.0))).random_raw((SUBSETS, len(rows)))
    return rows[np.sort(bits.argpartition(count - 1, axis=1)[:, :count], axis=1)]


def _square(distances: Any) -> NDArray[Any]:
    if hasattr(distances, "tocsr") or np.ma.is_masked(distances):
        raise ValueError("thin needs dense distances; write inf for points that are never joined")
    matrix = as_floats(distances, "distances")
    if matrix.ndim == 1:
        from scipy.spatial.distance import squareform

        return np.asarray(squareform(matrix))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"distances must be a square matrix; got shape {matrix.shape}")
    return matrix
