"""The flag complex of a list of edges, and the limit on its size."""

import math

import numpy as np

from fastsil.core.bars import Floats
from fastsil.filtrations.flag._kernel import Edges, diagrams_of_edges, euler_steps

MAX_CLIQUES = 200_000_000  # of three nodes or more


def clique_diagrams(nodes: Floats, edges: Edges, highest: int, remedy: str) -> list[Floats]:
    """Return the diagrams from degree 0 to `highest`. `remedy` ends the error over the limit."""
    n_nodes = len(nodes)
    possible = sum(math.comb(n_nodes, size) for size in range(3, highest + 2))
    if possible > MAX_CLIQUES and (
        len(edges) == math.comb(n_nodes, 2)
        or euler_steps(n_nodes, edges, highest + 1, MAX_CLIQUES) is None
    ):
        raise ValueError(
            f"degree {highest} needs the cliques of up to {highest + 1} nodes, and they are over "
            f"the limit of {MAX_CLIQUES:,}; {remedy}"
        )
    return diagrams_of_edges(nodes, edges, highest)


def clique_euler(nodes: Floats, edges: Edges, grid: Floats) -> Floats:
    """Return the Euler characteristic at each point of the grid."""
    # A clique of k nodes holds about 2**k cliques, so none within the limit is larger than this.
    steps = euler_steps(len(nodes), edges, MAX_CLIQUES.bit_length() + 2, MAX_CLIQUES)
    if steps is None:
        raise ValueError(
            f"the Euler curve needs all the graph's cliques, and they are over the limit of "
            f"{MAX_CLIQUES:,}; use fs.Betti(), or remove the highest edges"
        )
    totals = np.concatenate([[0], steps[:, 1].cumsum()])
    n_nodes = np.searchsorted(np.sort(nodes), grid, "right")
    return np.asarray(n_nodes + totals[np.searchsorted(steps[:, 0], grid, "right")])
