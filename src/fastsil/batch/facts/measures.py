"""What is measured of one unit, or of many that are already in memory."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.facts.background import apparent_background, known_background
from fastsil.batch.thinning import type_name
from fastsil.core.bars import Floats, check_points
from fastsil.core.cloud import Cloud
from fastsil.core.graph import EDGE, Graph
from fastsil.core.reading import Reading, Size
from fastsil.core.regions import holds_masks, join_masked
from fastsil.filtrations.base import Filtration

# Of a large batch, only so many units are examined closely: with a region, and with none.
MOST_WITH_REGION, MOST_WITHOUT = 1000, 100
GOLDEN = (math.sqrt(5) - 1) / 2
EXTENTS = {1: ("length", "mm", "points"), 2: ("area", "mm²", "pixels")}


class Measures(NamedTuple):
    """`size`, `name` and `unit` are a `Size`. `shape` and `spacing` are the image's as read."""

    size: float = math.nan
    name: str = ""
    unit: str = ""
    shape: tuple[int, ...] = ()
    spacing: tuple[float, ...] = ()
    scanner: str = ""
    counts: tuple[tuple[str, int], ...] = ()  # of each type in a cloud
    background: tuple[float, ...] = ()
    is_mask: bool | None = None  # None if the pixels were not examined
    radii: tuple[float, ...] = ()  # of a cloud: the root mean square, and the greatest

    @property
    def kind(self) -> tuple[Any, ...]:
        """All but the size and the sides."""
        return self.name, self.unit, len(self.shape), self[4:]


def turns(indexes: Any, total: int | None) -> Any:
    """Order units so that the first few are spread over the batch, however its arms take turns."""
    return indexes * 1.0 if total is None else indexes * GOLDEN % 1 * total


def measure(
    stages: Sequence[Reading], filtration: Filtration, turn: float, size: Size | None = None
) -> Measures:
    """`stages` are the unit as read and after its steps. A step or filtration may know `size`."""
    read, outcome = stages[0], stages[-1].outcome
    if filtration._takes == "points":
        counts: Any = ()
        if isinstance(outcome, Cloud):
            types, numbers = np.unique(outcome.types, return_counts=True)
            counts = tuple(zip(map(type_name, types.tolist()), numbers.tolist(), strict=True))
        is_placed = turn < MOST_WITHOUT and not getattr(filtration, "precomputed", False)
        radii = _radii(outcome) if is_placed else ()
        return Measures(
            n_points(outcome, filtration), "number of points", counts=counts, radii=radii
        )
    if isinstance(outcome, Graph):
        name, (value,) = graph_sizes([outcome])
        return Measures(float(value), name, "µm" * (read.scale == "tree"))
    shape = _shape(read.outcome) if filtration._takes == "images" else ()
    if not shape:
        return Measures(*size or ())
    if size is None:
        image = join_masked(outcome) if holds_masks(outcome) else outcome
        size = extent(math.prod(_shape(image)) - _n_masked(image), stages[-1])
        size = size if np.ma.isMaskedArray(image) else size._replace(name=f"image {size.name}")
    measures = Measures(*size, shape, tuple(read.spacing or ()), read.scanner or "")
    if turn >= MOST_WITH_REGION:
        return measures
    masked = next((each.outcome for each in stages if np.ma.isMaskedArray(each.outcome)), None)
    if masked is not None:
        return measures._replace(background=known_background(masked))
    if turn >= MOST_WITHOUT or not isinstance(read.outcome, np.ndarray):
        return measures
    if _is_mask(read.outcome):
        return measures._replace(is_mask=True)
    return measures._replace(is_mask=False, background=apparent_background(read.outcome))


def extent(n_pixels: int, reading: Reading) -> Size:
    """The length, area or volume of so many of an image's pixels."""
    name, in_mm, bare = EXTENTS.get(len(_shape(reading.outcome)), ("volume", "mm³", "voxels"))
    spacing = reading.spacing
    return Size(float(n_pixels * math.prod(spacing or ())), name, in_mm if spacing else bare)


def n_points(outcome: Any, filtration: Filtration) -> int:
    shape = _shape(outcome) or (0,)
    is_condensed = len(shape) == 1 and shape[0] and getattr(filtration, "precomputed", False)
    return (1 + math.isqrt(1 + 8 * shape[0])) // 2 if is_condensed else shape[0]


def graph_sizes(graphs: Sequence[Graph]) -> tuple[str, Floats]:
    """The length of all edges, or with no coordinates the number of nodes. All lie in one space."""
    n_nodes = np.fromiter(map(len, map(attrgetter("_nodes"), graphs)), np.intp) // 8
    placed: list[Any] = list(map(attrgetter("_coordinates"), graphs))
    if placed[0] is None:
        return "number of nodes", n_nodes.astype(float)
    points = np.frombuffer(b"".join([data for data, _ in placed])).reshape(-1, placed[0][1])
    edges = list(map(attrgetter("_edges"), graphs))
    owner = np.arange(len(graphs)).repeat(np.fromiter(map(len, edges), np.intp) // EDGE.itemsize)
    ends = np.frombuffer(b"".join(edges), EDGE)["ends"] + (n_nodes.cumsum() - n_nodes)[owner, None]
    with np.errstate(over="ignore"):
        steps = points.take(ends[:, 0], 0) - points.take(ends[:, 1], 0)
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))
    return "length", np.bincount(owner, lengths, len(graphs)).astype(float)


def _shape(outcome: Any) -> tuple[int, ...]:
    if type(outcome) is np.ndarray:
        return outcome.shape
    try:
        return tuple(map(int, np.shape(outcome)))
    except (TypeError, ValueError):  # the filtration says what is wrong with it
        return ()


def _radii(cloud: Any) -> tuple[float, ...]:
    try:
        points = check_points(cloud)
    except (TypeError, ValueError):  # the filtration says what is wrong with it
        return ()
    with np.errstate(all="ignore"):
        squares = ((points - points.sum(axis=0) / len(points)) ** 2).sum(axis=1)
        radii = np.sqrt([squares.sum() / len(points), squares.max(initial=0)])
    return tuple(radii.tolist()) if 0 < radii[0] < np.inf else ()


def _n_masked(image: Any) -> int:
    return int(np.count_nonzero(np.ma.getmask(image)))


def _is_mask(image: NDArray[Any]) -> bool:
    if image.dtype.kind not in "biuf" or image.ndim < 2 or image.size < 64:
        return False
    if len(set(image.flat[:: image.size // 61 + 1].tolist())) > 2:
        return False
    low, high = image.min(), image.max()
    return bool(low < high and ((image == low) | (image == high)).all())
