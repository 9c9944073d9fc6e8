"""The arrays of a graph, from NetworkX, SciPy and RDKit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastsil.core.extras import require


def networkx_arrays(
    graph: Any, node_values: Any, edge_values: Any, coordinates: Any
) -> tuple[Any, Any, Any, Any]:
    networkx = require("networkx", "networkx", "Graph.from_networkx")
    if not isinstance(graph, networkx.Graph):
        raise TypeError(f"graph must be a NetworkX graph; got {type(graph).__name__}")
    nodes = list(graph.nodes(data=True))
    edges = [((u, v), attributes) for u, v, attributes in graph.edges(data=True)]
    number = {node: index for index, node in enumerate(graph)}
    return (
        np.zeros(len(nodes)) if node_values is None else _collect(node_values, nodes, "node"),
        [(number[u], number[v]) for (u, v), _ in edges],
        _collect(edge_values, edges, "edge"),
        _collect(coordinates, nodes, "node"),
    )


def _collect(source: Any, items: list[tuple[Any, dict[str, Any]]], kind: str) -> Any:
    """One value for each node or edge, from an attribute's name, a mapping or an array."""
    if source is None:
        return None
    if isinstance(source, list | tuple | np.ndarray):
        if len(source) != len(items):
            raise ValueError(f"there are {len(source)} values for the graph's {len(items)} {kind}s")
        return source
    if isinstance(source, str):
        for key, attributes in items:
            if source not in attributes:
                raise ValueError(
                    f"{kind} {key!r} has no attribute {source!r}; it has {list(attributes)}"
                )
        return [attributes[source] for _, attributes in items]
    try:
        given = dict(source)
    except (TypeError, ValueError):
        raise TypeError(
            f"{kind} values must be an attribute's name, a mapping or an array; got {source!r}"
        ) from None
    if kind == "edge":
        given = {key[::-1]: value for key, value in given.items() if type(key) is tuple} | given
    for key, _ in items:
        if key not in given:
            raise ValueError(f"the mapping has no value for {kind} {key!r}")
    return [given[key] for key, _ in items]


def sparse_arrays(matrix: Any, node_values: Any, weighted: bool) -> tuple[Any, Any, Any]:
    shape = np.shape(matrix)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"an adjacency matrix must be square; got shape {shape}")
    rows, columns, entries = (
        _stored_entries(matrix, weighted) if hasattr(matrix, "tocoo") else _dense_entries(matrix)
    )
    missing = np.flatnonzero(np.isnan(entries))
    if missing.size:
        at = f"({rows[missing[0]]}, {columns[missing[0]]})"
        raise ValueError(f"entry {at} of the matrix is NaN; write 0 where there is no edge")
    if node_values is None:
        node_values = np.zeros(shape[0])
    if np.shape(node_values) != shape[:1]:
        raise ValueError(
            f"node_values has shape {np.shape(node_values)}, but the matrix has {shape[0]} nodes"
        )
    return node_values, np.column_stack([rows, columns]), entries if weighted else None


def _stored_entries(matrix: Any, keep_zeros: bool) -> tuple[Any, Any, Any]:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    if not keep_zeros or matrix.format == "bsr":  # whose zeros only fill out blocks
        entries.eliminate_zeros()
    return entries.row, entries.col, entries.data


def _dense_entries(matrix: Any) -> tuple[Any, Any, Any]:
    """Those other than 0, but for the ones that repeat the upper triangle."""
    table = np.asarray(matrix)
    if table.dtype.kind not in "biufc":
        raise ValueError(f"an adjacency matrix must hold numbers, not {table.dtype}")
    repeated = np.tri(len(table), k=-1, dtype=bool) & (table == table.T)
    places = np.flatnonzero((table != 0) & ~repeated)
    rows = places // max(len(table), 1)
    return rows, places - rows * len(table), table.take(places)


def _chem() -> Any:
    return require("rdkit.Chem", "rdkit", "A graph from a molecule")


def parse_smiles(smiles: str, hydrogens: bool) -> Any:
    chem = _chem()
    if not isinstance(smiles, str) or not smiles.strip():
        raise ValueError(f"a SMILES must be a string that is not empty; got {smiles!r}")
    from rdkit.rdBase import BlockLogs

    options = chem.SmilesParserParams()
    options.parseName = False  # or "CC O" would silently be ethane with the name "O"
    with BlockLogs():
        # RDKit drops some characters outside ASCII unnoticed, and all that follows them.
        legible = smiles.isascii() and smiles.strip().isprintable()
        molecule = chem.MolFromSmiles(smiles.strip(), options) if legible else None
        if molecule is None:
            options.sanitize = options.removeHs = False
            raw = chem.MolFromSmiles(smiles.strip(), options) if legible else None
            problems = [] if raw is None else chem.DetectChemistryProblems(raw)
            reason = problems[0].Message().strip() if problems else "its syntax is wrong"
            raise ValueError(f"RDKit cannot read the SMILES {smiles!r}: {reason}")
    return chem.AddHs(molecule) if hydrogens else molecule


def _each_atom(value: Callable[[Any], float]) -> Callable[[Any], list[float]]:
    # Indexing is several times faster than RDKit's iterator over atoms.
    return lambda molecule: [
        value(molecule.GetAtomWithIdx(index)) for index in range(molecule.GetNumAtoms())
    ]


def _partial_charges(molecule: Any) -> list[float]:
    from rdkit.Chem.rdPartialCharges import ComputeGasteigerCharges

    molecule = _chem().Mol(molecule)  # the charges are written onto the atoms
    ComputeGasteigerCharges(molecule)
    charges = _each_atom(lambda atom: atom.GetDoubleProp("_GasteigerCharge"))(molecule)
    if not np.isfinite(charges).all():
        raise ValueError(
            "Gasteiger's partial charges are not defined for an element of this molecule; "
            "choose other atom_values"
        )
    return charges


def _logp(molecule: Any) -> list[float]:
    from rdkit.Chem.rdMolDescriptors import _CalcCrippenContribs

    return [logp for logp, _ in _CalcCrippenContribs(_chem().Mol(molecule), force=True)]


ATOM_VALUES: dict[str, Callable[[Any], list[float]]] = {
    "atomic_number": _each_atom(lambda atom: atom.GetAtomicNum()),
    "mass": _each_atom(lambda atom: atom.GetMass()),
    "degree": _each_atom(lambda atom: atom.GetDegree()),
    "hydrogens": _each_atom(lambda atom: atom.GetTotalNumHs(includeNeighbors=True)),
    "formal_charge": _each_atom(lambda atom: atom.GetFormalCharge()),
    "partial_charge": _partial_charges,
    "logp": _logp,
}


def molecule_arrays(molecule: Any, atom_values: Any) -> tuple[Any, Any, Any]:
    if molecule is None:
        raise ValueError("the molecule is None, which RDKit returns for input that it cannot read")
    if not isinstance(molecule, _chem().Mol):
        raise TypeError(
            f"molecule must be an RDKit Mol; got {type(molecule).__name__}. For a string, use "
            "fs.Graph.from_smiles"
        )
    if molecule.NeedsUpdatePropertyCache():  # not sanitised, so hydrogens are not yet counted
        molecule = _chem().Mol(molecule)
        molecule.UpdatePropertyCache(strict=False)
    if isinstance(atom_values, str):
        if atom_values not in ATOM_VALUES:
            raise ValueError(
                f"atom_values must be one of {', '.join(ATOM_VALUES)}; got {atom_values!r}"
            )
        atom_values = ATOM_VALUES[atom_values](molecule)
    elif callable(atom_values):
        atom_values = _each_atom(atom_values)(molecule)
    if np.shape(atom_values) != (molecule.GetNumAtoms(),):
        raise ValueError(
            f"atom_values must give one number for each of the {molecule.GetNumAtoms()} atoms; "
            f"got shape {np.shape(atom_values)}"
        )
    bonds = map(molecule.GetBondWithIdx, range(molecule.GetNumBonds()))
    edges = [(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in bonds]
    points = molecule.GetConformer().GetPositions() if molecule.GetNumConformers() else None
    return atom_values, edges, points
