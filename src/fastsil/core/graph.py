"""A graph as an outcome."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsil.core._packing import pack_edges, plain_bytes
from fastsil.core.bars import Floats, as_floats, check_points
from fastsil.core.graph_sources import (
    molecule_arrays,
    networkx_arrays,
    parse_smiles,
    sparse_arrays,
)

EDGE = np.dtype([("value", np.float64), ("ends", np.int32, 2)])  # the Edge of edges.pxd
AtomValues = str | Callable[[Any], float] | ArrayLike


@dataclass(frozen=True, init=False, repr=False, slots=True)
class Graph:
    """An undirected graph with a value on each node and edge. It cannot be changed.

    Parameters
    ----------
    node_values : array of shape (n,)
        May be None if `coordinates` are given, which makes every value 0.
    edges : integer array of shape (m, 2)
        Pairs of nodes, numbered from 0. An edge listed twice, in either direction, is one edge
        at the lower of its values. An edge from a node to itself is ignored.
    edge_values : array of shape (m,), optional
        None may lie below its nodes. By default an edge takes the larger value of the two.
    coordinates : array of shape (n, d), optional
        The nodes' positions, for `GraphHeight`.

    Examples
    --------
    >>> import fastsil as fs
    >>> graph = fs.Graph([0, 2, 1], [(0, 1), (1, 0), (1, 2)])
    >>> graph, graph.edge_values.tolist()
    (Graph(3 nodes, 2 edges), [2.0, 2.0])
    """

    _nodes: bytes
    _edges: bytes
    _coordinates: tuple[bytes, int] | None

    def __init__(
        self,
        node_values: ArrayLike | None,
        edges: ArrayLike,
        edge_values: ArrayLike | None = None,
        *,
        coordinates: ArrayLike | None = None,
    ) -> None:
        placed = None
        if coordinates is not None:
            points = check_points(coordinates, "coordinates")
            placed = points.tobytes(), points.shape[1]
            node_values = np.zeros(len(points)) if node_values is None else node_values
        elif node_values is None:
            raise ValueError("a graph needs node_values, or coordinates for fs.GraphHeight")
        nodes = plain_bytes(node_values, False) or _check_values(node_values, "node").tobytes()
        ends = plain_bytes(edges, True) or _check_edges(edges).tobytes()
        values = None if edge_values is None else _check_values(edge_values, "edge").tobytes()
        if placed and len(points) != (n_nodes := len(nodes) // 8):
            raise ValueError(f"there are {len(points)} rows of coordinates for {n_nodes} nodes")
        assign = object.__setattr__
        assign(self, "_nodes", nodes)
        assign(self, "_edges", pack_edges(nodes, ends, values))
        assign(self, "_coordinates", placed)

    def __repr__(self) -> str:
        return f"Graph({len(self.node_values)} nodes, {len(self.edges)} edges)"

    @property
    def node_values(self) -> Floats:
        return np.frombuffer(self._nodes)

    @property
    def edges(self) -> NDArray[np.int32]:
        """Each edge once, with its lower-numbered node first."""
        return np.frombuffer(self._edges, EDGE)["ends"]

    @property
    def edge_values(self) -> Floats:
        return np.frombuffer(self._edges, EDGE)["value"]

    @property
    def coordinates(self) -> Floats | None:
        if self._coordinates is None:
            return None
        data, dimension = self._coordinates
        return np.frombuffer(data).reshape(-1, dimension)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        node_values: Any = None,
        edge_values: Any = None,
        *,
        coordinates: Any = None,
    ) -> Self:
        """Convert a NetworkX graph. Nodes are numbered in its order, and directions are ignored.

        Each other argument is the name of an attribute, a mapping from nodes or from pairs of
        nodes (``graph.degree`` is one), or an array in the graph's order. Without `node_values`
        every node is at 0.

        Examples
        --------
        >>> import fastsil as fs, networkx as nx
        >>> star = nx.star_graph(3)
        >>> fs.Graph.from_networkx(star, star.degree).node_values.tolist()
        [3.0, 1.0, 1.0, 1.0]
        """
        *arrays, points = networkx_arrays(graph, node_values, edge_values, coordinates)
        try:
            return cls(*arrays, coordinates=points)
        except ValueError as error:
            raise ValueError(
                f"{error} (numbers are places in list(graph.nodes) and list(graph.edges))"
            ) from None

    @classmethod
    def from_sparse(
        cls,
        matrix: Any,
        node_values: ArrayLike | None = None,
        *,
        weighted: bool = False,
        coordinates: ArrayLike | None = None,
    ) -> Self:
        """Convert a square adjacency matrix, sparse or dense. Either triangle is enough.

        Every entry other than 0 is an edge. With `weighted` the entries are the edges' values,
        and a 0 that a sparse matrix stores is an edge too. Without `node_values` every node is
        at 0.

        Examples
        --------
        >>> import fastsil as fs, scipy.sparse
        >>> matrix = scipy.sparse.csr_array([[0, 5], [5, 0]])
        >>> fs.Graph.from_sparse(matrix, weighted=True).edge_values.tolist()
        [5.0]
        """
        return cls(*sparse_arrays(matrix, node_values, weighted), coordinates=coordinates)

    @classmethod
    def from_rdkit(cls, molecule: Any, atom_values: AtomValues = "atomic_number") -> Self:
        """Convert an RDKit molecule: atoms, bonds, and its first conformer's coordinates if any.

        `atom_values` is "atomic_number", "mass", "degree", "hydrogens", "formal_charge",
        "partial_charge" (Gasteiger's) or "logp" (Crippen's contribution); or a function of an
        RDKit atom; or one number for each atom.
        """
        values, bonds, points = molecule_arrays(molecule, atom_values)
        return cls(values, bonds, coordinates=points)

    @classmethod
    def from_smiles(
        cls, smiles: str, atom_values: AtomValues = "atomic_number", *, hydrogens: bool = False
    ) -> Self:
        """Parse a SMILES string, as `from_rdkit`. Hydrogen atoms are nodes only on request.

        Examples
        --------
        >>> import fastsil as fs
        >>> fs.Graph.from_smiles("CCO").node_values.tolist()
        [6.0, 6.0, 8.0]
        """
        return cls.from_rdkit(parse_smiles(smiles, hydrogens), atom_values)


def _check_values(values: Any, kind: str) -> Floats:
    if np.ma.is_masked(values):
        raise ValueError(f"{kind}_values has masked entries; fill them, or remove those {kind}s")
    array = as_floats(values, f"{kind}_values")
    if array.ndim != 1:
        raise ValueError(f"{kind}_values must be one number a {kind}; got shape {array.shape}")
    return array


def _check_edges(edges: Any) -> NDArray[np.int64]:
    if np.ma.is_masked(edges):
        raise ValueError("edges has masked entries; remove their rows, by np.ma.compress_rows")
    try:
        ends = np.asarray(edges)
        if ends.ndim == 0:  # a set, or an iterator such as zip
            ends = np.asarray(list(edges))
    except (TypeError, ValueError) as error:
        raise ValueError(f"edges must be pairs of node numbers: {error}") from error
    if ends.size == 0:
        return np.empty((0, 2), dtype=np.int64)
    if ends.ndim != 2 or ends.shape[1] != 2:
        raise ValueError(
            f"edges must have shape (m, 2); got shape {ends.shape}. Transpose an edge_index, and "
            "give an adjacency matrix to fs.Graph.from_sparse"
        )
    if ends.dtype.kind not in "iuf":
        raise ValueError(
            f"edges must be pairs of node numbers, not of {ends.dtype}; for nodes with names, "
            "use fs.Graph.from_networkx"
        )
    if ends.dtype.kind == "f":
        whole = ((ends == np.rint(ends)) & (np.abs(ends) < np.float64(2**53))).all(axis=1)
        if not whole.all():
            row = whole.argmin()
            raise ValueError(f"edge {row}, {tuple(ends[row].tolist())}, is not two node numbers")
    return ends.astype(np.int64, copy=False)
