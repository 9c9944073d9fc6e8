"""The sublevel filtration of a graph, or of its clique complex."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.core.counting import alternating_sum
from fastsil.core.graph import Graph
from fastsil.filtrations.base import Filtration, check_degrees
from fastsil.filtrations.flag._kernel import Edges
from fastsil.filtrations.flag.cliques import clique_diagrams, clique_euler
from fastsil.filtrations.graph._sublevel import sublevel_bars

HIGHEST_CLIQUE_DEGREE = 10
SHRINK = "ask for lower degrees, or remove the graph's highest edges"


class GraphFiltration(Filtration):
    """A filtration whose outcomes are `Graph` objects."""

    _takes = "graphs"

    def _check_graphs(self, outcomes: Sequence[Any]) -> None:
        for outcome in outcomes:
            if not isinstance(outcome, Graph):
                kind = type(outcome)
                raise TypeError(
                    f"{type(self).__name__} takes an fs.Graph, not a {kind.__module__}."
                    f"{kind.__name__}; build one with fs.Graph(node_values, edges), or with its "
                    "from_networkx, from_sparse, from_rdkit or from_smiles"
                )


@dataclass(frozen=True)
class GraphSublevel(GraphFiltration):
    """Nodes and edges enter in the order of their values. An outcome is a `Graph` or its file.

    A loop in a graph is never filled, so every bar of H1 is endless: give the summary a number
    as `essential`, or use `Betti`.

    Parameters
    ----------
    degrees : tuple of int
        0 for components and 1 for loops. Higher degrees need `cliques`.
    cliques : bool
        Fill every triangle, tetrahedron and larger clique once its edges are there. Above degree
        1, and for `Euler`, a graph may have 200 million of the cliques that are needed.
    superlevel : bool
        Let the highest nodes enter first, such as a tree's tips, and each edge with the lower of
        its nodes. Then birth > death, and an endless bar dies at -inf. Edges may not have values
        of their own.

    Examples
    --------
    >>> import fastsil as fs
    >>> triangle = fs.Graph([1, 1, 1], [(0, 1), (1, 2), (2, 0)])
    >>> fs.GraphSublevel().diagrams(triangle)[1].tolist()
    [[1.0, inf]]
    """

    degrees: tuple[int, ...] = (0, 1)
    cliques: bool = False
    superlevel: bool = False

    def __post_init__(self) -> None:
        for name in ("cliques", "superlevel"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False; got {value!r}")
            object.__setattr__(self, name, bool(value))
        object.__setattr__(self, "degrees", check_degrees(self.degrees, HIGHEST_CLIQUE_DEGREE))
        if max(self.degrees) > 1 and not self.cliques:
            raise ValueError("a graph has degrees 0 and 1 only; higher ones need cliques=True")

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        self._check_graphs(outcomes)
        if self.superlevel:
            (mirrored,) = replace(self, superlevel=False)._bars(list(map(_negated, outcomes)))
            return [{d: Bars(0.0 - pairs, offsets) for d, (pairs, offsets) in mirrored.items()}]
        highest = max(self.degrees)
        if self.cliques and highest > 0:
            units = [
                clique_diagrams(g.node_values, Edges(g._edges), highest, SHRINK) for g in outcomes
            ]
            return [{d: Bars.from_diagrams([unit[d] for unit in units]) for d in self.degrees}]
        found = sublevel_bars([g._nodes for g in outcomes], [g._edges for g in outcomes])
        return [{degree: Bars(*found[degree]) for degree in self.degrees}]

    def _euler(self, outcomes: Sequence[Any], grid: Floats) -> Floats:
        if not self.cliques:
            return alternating_sum(replace(self, degrees=(0, 1))._bars(outcomes), grid)
        self._check_graphs(outcomes)
        if self.superlevel:
            mirror = replace(self, superlevel=False)
            return mirror._euler(list(map(_negated, outcomes)), -grid[::-1])[..., ::-1]
        curves = np.zeros((len(outcomes), 1, len(grid)))
        for curve, graph in zip(curves, outcomes, strict=True):
            curve[0] = clique_euler(graph.node_values, Edges(graph._edges), grid)
        return curves


def _negated(graph: Graph) -> Graph:
    """The graph whose sublevel sets are this one's superlevel sets."""
    values, edges = graph.node_values, graph.edges.astype(np.int64)
    own = graph.edge_values != np.maximum(values[edges[:, 0]], values[edges[:, 1]])
    if own.any():
        raise ValueError(
            f"edge {tuple(edges[own.argmax()].tolist())} has a value of its own, above its nodes', "
            "so with superlevel=True it would enter before them. To let the strongest edges enter "
            "first, give each a value that falls with its strength, such as 1 - correlation, and "
            "leave superlevel=False"
        )
    return Graph(-values, edges)
