"""The sublevel filtration of a graph, or of its clique complex."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastsil.core.bars import Bars, Floats
from fastsil.core.counting import alternating_sum
from fastsil.core.extras import require
from fastsil.core.graph import Graph
from fastsil.filtrations.base import Filtration, check_degrees
from fastsil.filtrations.graph._sublevel import sublevel_bars
from fastsil.filtrations.simplex_tree import tree_diagrams

HIGHEST_CLIQUE_DEGREE = 10
MAX_CLIQUES = 20_000_000  # about 2 GB in GUDHI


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
    """Nodes and edges enter in the order of their values. An outcome is a `Graph`.

    A loop in a graph is never filled, so every bar of H1 is endless: give the summary a number
    as `essential`, or use `Betti`.

    Parameters
    ----------
    degrees : tuple of int
        0 for components and 1 for loops. Higher degrees need `cliques`.
    cliques : bool
        Fill every triangle, tetrahedron and larger clique once its edges are there. Above degree
        0 this needs the ``gudhi`` extra, and takes up to 20 million cliques a graph.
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
            units = [tree_diagrams(_clique_complex(g, highest + 1), highest) for g in outcomes]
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
            tree = _clique_complex(graph, len(graph.node_values))
            cliques = tree.get_simplices()  # does not keep the tree alive, so the name must
            sizes, values = np.fromiter(((len(c), value) for c, value in cliques), (float, 2)).T
            steps = np.bincount(np.searchsorted(grid, values), sizes % 2 * 2 - 1, len(grid))
            curve[0] = steps[: len(grid)].cumsum()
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


def _clique_complex(graph: Graph, dimension: int) -> Any:
    """GUDHI's simplex tree of the cliques of up to ``dimension + 1`` nodes."""
    tree = require("gudhi", "gudhi", "GraphSublevel(cliques=True)").SimplexTree()
    if _too_many_cliques(graph, dimension):
        raise ValueError(
            f"the graph has over {MAX_CLIQUES:,} cliques; ask for lower degrees (the Euler curve "
            "needs all), or remove its highest edges"
        )
    for node, value in enumerate(graph.node_values.tolist()):
        tree.insert([node], value)  # insert_batch loses the values of vertices in GUDHI 3.13
    tree.insert_batch(graph.edges.T.copy(), graph.edge_values.copy())
    tree.expansion(dimension)
    return tree


def _too_many_cliques(graph: Graph, dimension: int) -> bool:
    """Count before building, since a small dense graph can have more cliques than memory holds."""
    later: list[set[int]] = [set() for _ in graph.node_values]
    for first, second in graph.edges.tolist():
        later[first].add(second)

    def count(candidates: set[int], room: int, budget: int) -> int:
        """Cliques of 1 to `room` nodes among the candidates, or any number above the budget."""
        total = len(candidates)
        for node in candidates if room > 1 else ():
            if total > budget:
                break
            total += count(candidates & later[node], room - 1, budget - total)
        return total

    # A clique of k nodes holds 2**k - 1 cliques, so this depth is enough to pass the limit.
    room = min(dimension + 1, MAX_CLIQUES.bit_length())
    return count(set(range(len(later))), room, MAX_CLIQUES) > MAX_CLIQUES
