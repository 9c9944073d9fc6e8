import pickle
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from rdkit import Chem
from rdkit.Chem import Crippen, rdDepictor

import fastsil as fs

PATH = fs.Graph([0, 2, 1], [(0, 1), (1, 2)], [5, 3])


def test_repeats_and_loops_are_not_edges():
    listed = [(1, 0), (2, 2), (1, 2), (0, 1), (2, 1)]
    assert fs.Graph([0, 2, 1], listed, [6, 0, 3, 5, 3]) == PATH


@pytest.mark.parametrize(
    "edges",
    [
        np.array([[0.0, 1], [1, 2]]),
        np.array([[0, 1], [1, 2]], ">u2").T,
        zip([0, 1], [1, 2], strict=True),
        {(0, 1): None, (1, 2): None}.keys(),
    ],
)
def test_forms_of_edges(edges):
    assert fs.Graph(np.array([1.0, 2, 0])[::-1], edges, np.array([5, 3], "f4")) == PATH


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<i8", ">i8", "u8", "i4", "f4", "f2", "g"])
@pytest.mark.parametrize("order", "CF")
def test_types_are_converted_not_reinterpreted(dtype, order):
    arrays = ([0, 2, 1], [(1, 0), (2, 1)], [5, 3])
    assert fs.Graph(*(np.array(each, dtype, order=order) for each in arrays)) == PATH


def test_coordinates_match_the_nodes():
    with pytest.raises(ValueError, match="3 rows of coordinates for 2 nodes"):
        fs.Graph([0, 1], [], coordinates=np.eye(3))


def test_cannot_change():
    values, points = np.array([0.0, 1.0]), np.eye(2)
    graph = fs.Graph(values, [(0, 1)], coordinates=points)
    values[:], points[:] = 9, 9
    for copy in (graph, pickle.loads(pickle.dumps(graph))):
        assert copy == fs.Graph([0, 1], [(0, 1)], coordinates=np.eye(2))
        arrays = (copy.node_values, copy.edges, copy.edge_values, copy.coordinates)
        assert not any(array.flags.writeable for array in arrays)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2], [(1, 0)], [1]), r"edge 0, \(1, 0\), has the value 1"),
        (([0, 2], [(1, 0)], [np.nan]), "edge 0"),
        (([0, 2], [(1, 0)], [np.inf]), "edge 0"),
        (([0, 2], [(0, 1), (1, 2)]), r"edge 1, \(1, 2\), ends at a node that is not there"),
        (([0, 2], [(-1, 0)]), "not there"),
        (([0, 2], [(2**32, 1)]), "not there"),
        (([], [(0, 0)]), "not there"),
        (([0, 2], [(0.5, 1)]), "edge 0"),
        (([0, 2], [(np.inf, 1)]), "edge 0"),
        (([0, 2], [("a", "b")]), "from_networkx"),
        (([0, 2], [(0, 1), (1,)]), "pairs"),
        (([0, 2], None), "pairs"),
        (([0, 2, 1], [(0, 1, 2), (1, 2, 0)]), "Transpose"),
        (([0, 2], [(0, 1)], [2, 2]), "2 edge_values for 1 edges"),
        (([0, np.nan], []), "node 1"),
        (([[0, 1]], []), "one number a node"),
        ((np.ma.masked_equal([0.0, 1], 1), []), "masked"),
        (([0, 1], np.ma.masked_equal([(0, 1)], 1)), "masked"),
        ((None, []), "node_values"),
    ],
)
def test_bad_graphs(arguments, message):
    with pytest.raises(ValueError, match=message):
        fs.Graph(*arguments)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_from_networkx(kind):
    graph = kind()
    graph.add_nodes_from([("z", {"h": 0}), (7, {"h": 2}), ((0, 1), {"h": 1})])
    graph.add_edges_from([("z", 7, {"w": 5}), ((0, 1), 7, {"w": 3})])
    assert fs.Graph.from_networkx(graph, "h", "w") == PATH
    assert fs.Graph.from_networkx(graph, [0, 2, 1], {(7, "z"): 5, (7, (0, 1)): 3}) == PATH
    placed = fs.Graph.from_networkx(graph, coordinates={7: (1, 1), "z": (0, 0), (0, 1): (2, 0)})
    assert placed.coordinates.tolist() == [[0, 0], [1, 1], [2, 0]]
    with pytest.raises(ValueError, match="node 'z' has no attribute 'height'"):
        fs.Graph.from_networkx(graph, "height")
    with pytest.raises(ValueError, match="no value for node 7"):
        fs.Graph.from_networkx(graph, {"z": 1})
    with pytest.raises(ValueError, match=r"edge 0.*list\(graph.edges\)"):
        fs.Graph.from_networkx(graph, [9, 9, 9], "w")
    with pytest.raises(ValueError, match="4 values"):
        fs.Graph.from_networkx(graph, [0, 1, 2, 3])


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_matrix, scipy.sparse.lil_array])
@pytest.mark.parametrize("part", [np.array, np.triu, np.tril])
def test_from_sparse(form, part):
    matrix = form(part([[0, 5, 0], [5, 0, 3], [0, 3, 0]]))
    assert fs.Graph.from_sparse(matrix, [0, 2, 1], weighted=True) == PATH
    assert fs.Graph.from_sparse(matrix, [0, 2, 1]) == fs.Graph([0, 2, 1], PATH.edges)


def test_stored_zero_is_an_edge_only_as_a_weight():
    matrix = scipy.sparse.coo_array(([0.0], ([0], [1])), shape=(2, 2))
    assert len(fs.Graph.from_sparse(matrix).edges) == 0
    assert len(fs.Graph.from_sparse(matrix, weighted=True).edges) == 1


@pytest.mark.parametrize(
    "form", [np.array, lambda dense: scipy.sparse.bsr_array(dense, blocksize=(3, 3))]
)
def test_uneven_weights_give_the_lower_and_padding_gives_none(form):
    matrix = form(np.array([[0, 5, 0], [6, 0, 4], [0, 3, 0]]))
    assert fs.Graph.from_sparse(matrix, [0, 2, 1], weighted=True) == PATH


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(np.ones((2, 3)), "square"), (np.ones((3, 3)), "3 nodes"), ([[0, np.nan]] * 2, "NaN")],
)
def test_bad_matrices(matrix, message):
    with pytest.raises(ValueError, match=message):
        fs.Graph.from_sparse(matrix, [0, 0])


@pytest.mark.parametrize(
    ("atom_values", "expected"),
    [
        ("atomic_number", [6, 6, 8]),
        ("mass", [12.011, 12.011, 15.999]),
        ("degree", [1, 2, 1]),
        ("hydrogens", [3, 2, 0]),
        ("formal_charge", [0, 0, -1]),
        (lambda atom: atom.GetIdx(), [0, 1, 2]),
        ([4, 5, 6], [4, 5, 6]),
    ],
)
def test_atom_values(atom_values, expected):
    graph = fs.Graph.from_smiles("CC[O-]", atom_values)
    assert graph == fs.Graph(expected, [(0, 1), (1, 2)])
    assert graph == fs.Graph.from_rdkit(Chem.MolFromSmiles("CC[O-]", sanitize=False), atom_values)


def test_contributions_add_up_to_the_molecule():
    charges = fs.Graph.from_smiles("CC[O-]", "partial_charge", hydrogens=True).node_values
    assert (len(charges), charges.argmin()) == (8, 2)
    assert charges.sum() == pytest.approx(-1)
    logp = fs.Graph.from_smiles("CCO", "logp", hydrogens=True).node_values
    assert logp.sum() == pytest.approx(Crippen.MolLogP(Chem.MolFromSmiles("CCO")))


def test_conformer_gives_coordinates():
    molecule = Chem.MolFromSmiles("c1ccccc1")
    assert fs.Graph.from_rdkit(molecule).coordinates is None
    rdDepictor.Compute2DCoords(molecule)
    radii = np.linalg.norm(fs.Graph.from_rdkit(molecule).coordinates, axis=1)
    np.testing.assert_allclose(radii, [1.5] * 6)


@pytest.mark.parametrize("smiles", ["C1CC", "C(C)(C)(C)(C)C", "CC O", "CC–O", "C\nO", " ", np.nan])
def test_bad_smiles(smiles, capfd):
    with pytest.raises(ValueError, match="SMILES"):
        fs.Graph.from_smiles(smiles)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("values", "message"), [("weight", "mass"), ([1], "2 atoms")])
def test_bad_atom_values(values, message):
    with pytest.raises(ValueError, match=message):
        fs.Graph.from_smiles("CO", values)


def test_missing_extras(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit.Chem", None)
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r'pip install ".\[rdkit\]"'):
        fs.Graph.from_smiles("C")
    with pytest.raises(ImportError, match=r'pip install ".\[networkx\]"'):
        fs.Graph.from_networkx(None)
