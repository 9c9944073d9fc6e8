"""Molecules, traced cells and networks, from graphs or files to curves, on one core."""

import tarfile
import tempfile
from pathlib import Path

import gudhi
import numpy as np
from rdkit import Chem
from rdkit.Chem.rdDepictor import Compute2DCoords

import fastsil as fs
from bench import gudhi_route
from bench.paper.experiments import mix_features, read_molecules
from bench.speed.races import Entry, Race, run_races

TOP = 8.5
GRID = np.linspace(0, TOP, 100)


def curves(outcomes, filtration, summary, grid=GRID):
    return fs.compute_curves(outcomes, filtration, summary, grid, n_jobs=1, progress=False).values


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


def molecules(data, built):
    rng = np.random.default_rng(0)
    listed = read_molecules(data / "molecules")
    arrays = [(mix_features(atoms, rng), bonds) for atoms, bonds, _ in listed]
    graphs = [fs.Graph(*each) for each in arrays]

    def ours():
        outcomes = graphs if built else [fs.Graph(*each) for each in arrays]
        return curves(outcomes, fs.GraphSublevel(), fs.Silhouette(essential=TOP))

    def theirs():
        diagrams = [gudhi_route.graph(*each) for each in arrays]
        return gudhi_route.silhouettes(diagrams, 1, GRID, essential=TOP)

    return Race(ours, theirs, close, len(arrays))


def drawn_molecules(data):
    rows = (data / "molecules" / "geom_drugs_test.csv").read_text().splitlines()
    column = rows[0].split(",").index("smiles")
    drawn = [Chem.MolFromSmiles(row.split(",")[column]) for row in rows[1:201]]
    for molecule in drawn:
        Compute2DCoords(molecule)
    return drawn


def heights(data):
    graphs = [fs.Graph.from_rdkit(molecule) for molecule in drawn_molecules(data)]
    directions = np.vstack([np.eye(3)[:2], -np.eye(3)[:2]])
    grid = np.linspace(-20, 20, 100)

    def theirs():
        diagrams = [
            gudhi_route.graph(graph.coordinates @ direction, graph.edges)
            for graph in graphs
            for direction in directions
        ]
        return gudhi_route.silhouettes(diagrams, 1, grid, 20).reshape(len(graphs), -1, len(grid))

    def ours():
        return curves(graphs, fs.GraphHeight(directions), fs.Silhouette(essential=20), grid)

    return Race(ours, theirs, close, len(graphs))


def molfiles(data, folder):
    paths = []
    for number, molecule in enumerate(drawn_molecules(data)):
        paths.append(str(folder / f"{number}.mol"))
        Chem.MolToMolFile(molecule, paths[-1])

    def theirs():
        return [fs.Graph.from_rdkit(Chem.MolFromMolFile(path, sanitize=False)) for path in paths]

    return Race(
        lambda: list(map(fs.read_graph, paths)), theirs, np.testing.assert_equal, len(paths)
    )


def microglia(data, folder):
    with tarfile.open(data / "microglia.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    paths = [path for path in sorted(folder.rglob("*.swc")) if path.stat().st_size > 10][::4]
    grid = np.linspace(0, 80, 100)

    def betti(path):
        rows = np.loadtxt(path)
        children = np.flatnonzero(rows[:, 6] >= 0)
        edges = np.column_stack([children, np.searchsorted(rows[:, 0], rows[children, 6])])
        distances = np.linalg.norm(rows[:, 2:5] - rows[rows[:, 6].argmin(), 2:5], axis=1)
        births, deaths = -gudhi_route.graph(-distances, edges)[0].T[:, :, None]
        return [((births >= grid) & (grid > deaths)).sum(axis=0)]

    return Race(
        lambda: curves(paths, fs.GraphSublevel(0, superlevel=True), fs.Betti(), grid),
        lambda: list(map(betti, paths)),
        close,
        len(paths),
    )


def clique_euler(_):
    rng = np.random.default_rng(0)
    matrix = np.triu(TOP * rng.random((200, 200)) * (rng.random((200, 200)) < 0.25))
    graph = fs.Graph.from_sparse(matrix, weighted=True)

    def theirs():
        tree = gudhi.SimplexTree()
        tree.insert_batch(np.arange(200)[None], np.zeros(200))
        tree.insert_batch(graph.edges.T.copy(), graph.edge_values.copy())
        tree.expansion(200)
        sizes, values = np.array([(len(cell), value) for cell, value in tree.get_simplices()]).T
        return np.bincount(np.searchsorted(GRID, values), sizes % 2 * 2 - 1, len(GRID)).cumsum()

    return Race(lambda: curves([graph], fs.GraphSublevel(1, True), fs.Euler())[0, 0], theirs, close)


def run(options):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        entries = [
            ("molecules as `fs.Graph`, to silhouettes", "GUDHI", 20, lambda d: molecules(d, True)),
            ("molecules as arrays, to silhouettes", "GUDHI", 20, lambda d: molecules(d, False)),
            ("molecules' heights in 4 directions, to silhouettes", "GUDHI", 1, heights),
            ("MOL files to graphs", "RDKit", 1, lambda d: molfiles(d, folder)),
            (
                "microglia's files to Betti curves",
                "NumPy, GUDHI",
                1,
                lambda d: microglia(d, folder),
            ),
            ("Euler curve of a 200-node network's cliques", "GUDHI", 1, clique_euler),
        ]
        run_races([Entry(*entry) for entry in entries], options)
