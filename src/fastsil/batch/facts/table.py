"""The measures of a batch's units, gathered into the arrays of `Curves.facts`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.facts import background
from fastsil.batch.facts.measures import MOST_WITHOUT, Measures, graph_sizes, measure, turns
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration

Facts = dict[str, NDArray[Any]]


class FactTable:
    """Each unit has a size, a shape, and a code for its other measures, which many share."""

    def __init__(self, filtration: Filtration, total: int | None) -> None:
        self.filtration, self.total = filtration, total
        self.kinds: dict[tuple[Measures, str], int] = {(Measures(0), ""): 0}
        self.codes, self.sizes = np.zeros(0, np.int32), np.zeros(0)
        self.shapes = np.zeros((0, 3 * (filtration._takes == "images")), np.int32)  # 0 for no axis

    def resize(self, n_units: int) -> None:
        self.codes.resize(n_units, refcheck=False)
        self.sizes.resize(n_units, refcheck=False)
        self.shapes.resize((n_units, self.shapes.shape[1]), refcheck=False)

    def add(self, indexes: Any, alike: Sequence[Measures], scale: str | None = None) -> None:
        """Take measures that differ in size and sides at most: one for each unit, or for all."""
        first = alike[0]
        kind = first._replace(size=0, shape=(0,) * len(first.shape)), scale or ""
        self.codes[indexes] = self.kinds.setdefault(kind, len(self.kinds))
        self.sizes[indexes] = [each.size for each in alike]
        if 0 < len(first.shape) <= 3:
            self.shapes[indexes, : len(first.shape)] = [each.shape for each in alike]

    def add_outcomes(self, indexes: NDArray[np.intp], outcomes: Sequence[Any]) -> None:
        """Measure outcomes in memory. Plain arrays of one shape are measured once."""
        takes = self.filtration._takes
        if takes == "graphs" and len(indexes):
            spaces = {graph._coordinates and graph._coordinates[1] for graph in outcomes}
            for own in [slice(None)] if len(spaces) == 1 else map(_only, range(len(indexes))):
                name, sizes = graph_sizes(outcomes[own])
                self.add(indexes[own], [Measures(0, name)])
                self.sizes[indexes[own]] = sizes
        if takes not in ("images", "points") or not len(indexes):
            return
        turn = turns(indexes, self.total)
        alone = turn < MOST_WITHOUT
        groups: dict[Any, Any] = {(): np.arange(len(indexes))}
        if type(outcomes) is not np.ndarray:
            shapes = [each.shape if type(each) is np.ndarray else None for each in outcomes]
            if len(set(shapes)) > 1 or shapes[0] is None:
                groups = {}
                for place, shape in enumerate(shapes):
                    groups.setdefault(shape, []).append(place)
                alone[groups.pop(None, [])] = True
        for places in groups.values():
            alike = measure([Reading(outcomes[places[0]])], self.filtration, np.inf)
            self.add(indexes[places], [alike])
        for place in np.flatnonzero(alone).tolist():
            close = measure([Reading(outcomes[place])], self.filtration, turn[place])
            self.add(indexes[[place]], [close])

    @property
    def measures(self) -> list[Measures]:
        return [measures for measures, _ in self.kinds]

    def are_masks(self) -> bool:
        """Whether most of the images that were examined have two values."""
        votes = np.array([0 if m.is_mask is None else m.is_mask - 0.5 for m in self.measures])
        return bool(votes[self.codes].sum() > 0)

    def mixed_axes(self) -> list[Notice]:
        """An axis of length 1 does not count."""
        axes = np.count_nonzero(self.shapes > 1, axis=1)
        counts = np.bincount(axes, minlength=1)
        counts[0] = 0
        if np.count_nonzero(counts) < 2:
            return []
        kinds = ", ".join(f"{counts[n]:,} with {n}" for n in np.flatnonzero(counts))
        reason = f"the images differ in their number of axes, so their curves do too: {kinds}"
        rarer = np.flatnonzero((axes != 0) & (axes != counts.argmax()))
        return [Notice("mixed_axes", reason, remedy="study one kind").about(rarer)]

    def metadata(self) -> dict[str, Any]:
        """Sizes have no name if they are in different units, and are then not given."""
        names = {(m.name.removeprefix("image "), m.unit) for m in self.measures if m.name}
        axes = {len(m.shape) for m in self.measures if m.shape}
        metadata: dict[str, Any] = {"axes": axes.pop()} if len(axes) == 1 else {}
        if len(names) == 1:
            name = min((m.name for m in self.measures if m.name), key=len)
            metadata["size"] = {"name": name, "unit": names.pop()[1]}
        return metadata

    def counts(self) -> dict[str, NDArray[np.intp]]:
        """The number of points of each type in each unit."""
        by_kind = [dict(m.counts) for m in self.measures]
        return {
            name: np.array([each.get(name, 0) for each in by_kind])[self.codes]
            for name in sorted(set().union(*by_kind))
        }

    def facts(self) -> Facts:
        measures, metadata = self.measures, self.metadata()
        columns: dict[str, Any] = {
            "scale": [scale for _, scale in self.kinds],
            "scanner": [m.scanner for m in measures],
            "spacing": [m.spacing for m in measures] if "axes" in metadata else [],
            "background": [m.background for m in measures],
            "radii": [m.radii for m in measures],
        }
        facts: Facts = {}
        if "size" in metadata:
            named = np.array([bool(m.name) for m in measures])[self.codes]
            facts["size"] = np.where(named, self.sizes, np.nan)
        if "axes" in metadata:
            shapes = self.shapes[:, : metadata["axes"]]
            facts["shape"] = shapes.copy() if shapes.all() else np.where(shapes, shapes, np.nan)
        for name, column in columns.items():
            if width := max(map(len, column), default=0):
                unknown = "" if isinstance(column[0], str) else (np.nan,) * width
                facts[name] = np.array([each or unknown for each in column])[self.codes]
        if "background" in facts:
            facts["background"] = facts["background"].reshape(-1, *background.SHAPE)
        return facts | {f"count {name}": column for name, column in self.counts().items()}


def _only(place: int) -> slice:
    return slice(place, place + 1)


def joined(parts: Sequence[Facts], lengths: Sequence[int]) -> Facts:
    """Join the facts of several batches. A part that lacks one gets NaN, or no text."""
    facts = {}
    for name, sample in {name: column for part in parts for name, column in part.items()}.items():
        unknown = "" if sample.dtype.kind == "U" else np.nan
        columns = [
            part[name] if name in part else np.full((length, *sample.shape[1:]), unknown)
            for part, length in zip(parts, lengths, strict=True)
        ]
        if len({column.shape[1:] for column in columns}) == 1:
            facts[name] = np.concatenate(columns)
    return facts
