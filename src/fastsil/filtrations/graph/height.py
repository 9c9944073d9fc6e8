"""The persistent homology transform of a graph."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats, check_points
from fastsil.core.counting import alternating_sum
from fastsil.filtrations.base import check_degrees
from fastsil.filtrations.graph._sublevel import sublevel_bars
from fastsil.filtrations.graph.sublevel import GraphFiltration


@dataclass(frozen=True)
class GraphHeight(GraphFiltration):
    """The persistent homology transform: sweep a graph by height, in each of several directions.

    An outcome is a `Graph` with coordinates, whose own values are not used. Each direction has
    its own channels, and with `Euler` they are the Euler characteristic transform. Heights are
    measured from the origin, so centre and align the graphs if their pose is not of interest.

    Parameters
    ----------
    directions : int or array of shape (k, d)
        A number of directions, spread evenly round the plane from (1, 0); or the directions
        themselves, in any dimension and of any length.
    degrees : tuple of int
        0 for components and 1 for loops, which are endless.

    Examples
    --------
    >>> import fastsil as fs
    >>> vee = fs.Graph(None, [(0, 1), (1, 2)], coordinates=[(-1, 1), (0, 0), (1, 1)])
    >>> curves = fs.compute_curves([vee], fs.GraphHeight([(0, 1), (0, -1)], degrees=0), fs.Betti(),
    ...                            grid=[-1, 0, 1])
    >>> curves.labels, curves.values[0].tolist()
    (('height(0, 1) H0', 'height(0, -1) H0'), [[0.0, 1.0, 1.0], [2.0, 1.0, 1.0]])
    """

    directions: int | Sequence[Sequence[float]] | Floats = 8
    degrees: tuple[int, ...] = (0, 1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "degrees", check_degrees(self.degrees, highest=1))
        if isinstance(self.directions, numbers.Integral):
            object.__setattr__(self, "directions", int(self.directions))
        else:
            rows = check_points(self.directions, "directions")
            if not rows.any(axis=1).all():
                raise ValueError(f"row {rows.any(axis=1).argmin()} of the directions has length 0")
            object.__setattr__(self, "directions", tuple(map(tuple, rows.tolist())))
        if not self._views:
            raise ValueError(f"there must be at least one direction; got {self.directions!r}")

    @property
    def _unit_vectors(self) -> Floats:
        if isinstance(self.directions, int):
            angles = 2 * np.pi * np.arange(self.directions) / self.directions
            # Rounded, so that the axes are exact and level nodes tie.
            return np.column_stack([np.cos(angles), np.sin(angles)]).round(15) + 0.0
        rows = np.array(self.directions, ndmin=2)
        if not rows.size:
            return np.empty((0, 2))
        rows /= np.abs(rows).max(axis=1, keepdims=True)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True) + 0.0

    @property
    def _views(self) -> tuple[str, ...]:
        vectors = self._unit_vectors
        for digits in range(3, 13):
            rows = (vectors.round(digits) + 0.0).tolist()
            names = tuple(f"height({', '.join(f'{x:.12g}' for x in row)})" for row in rows)
            if len(set(names)) == len(names):
                return names
        raise ValueError("two of the directions point the same way; list each once")

    def diagrams(self, outcome: Any, direction: int | None = None) -> dict[int, Floats]:
        """Return ``{degree: array of shape (k, 2)}`` for the direction of this index.

        The index may be left out if there is only one direction.
        """
        views = self._bars([outcome])
        if direction is None and len(views) == 1:
            direction = 0
        if direction is None or direction not in range(len(views)):
            raise ValueError(
                f"each direction has its own diagrams: pass direction=0 to {len(views) - 1}"
            )
        return {degree: bars.pairs for degree, bars in views[direction].items()}

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        self._check_graphs(outcomes)
        vectors = self._unit_vectors
        heights = [_heights(graph.coordinates, vectors) for graph in outcomes]
        edges = [graph._edges for graph in outcomes]
        views = []
        for index in range(len(vectors)):
            found = sublevel_bars([unit[index].tobytes() for unit in heights], edges, True)
            views.append({degree: Bars(*found[degree]) for degree in self.degrees})
        return views

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        return alternating_sum(GraphHeight(self.directions)._bars(outcomes), grid)


def _heights(points: Floats | None, vectors: Floats) -> Floats:
    if points is None:
        raise ValueError(
            "GraphHeight needs a graph with coordinates: pass coordinates= when you build it, or "
            "give an RDKit molecule a conformer first"
        )
    if not len(points):
        return np.empty((len(vectors), 0))
    if points.shape[1] != vectors.shape[1]:
        raise ValueError(
            f"the graph has {points.shape[1]} coordinates a node and the directions have "
            f"{vectors.shape[1]}; pass directions of shape (k, {points.shape[1]})"
        )
    # Not a matrix product, whose rounding depends on the BLAS and on a node's row.
    with np.errstate(over="ignore", invalid="ignore"):
        heights = (vectors.T[:, :, None] * points.T[:, None, :]).sum(axis=0)
    if not np.isfinite(heights).all():
        raise ValueError("the heights overflow; scale the coordinates down")
    return heights
