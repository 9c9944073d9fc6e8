import itertools
import pickle

import dionysus
import gudhi
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_same_bars

import fastsil as fs

TRIANGLE = fs.Graph([1, 1, 1], [(0, 1), (1, 2), (2, 0)])


def simplices(nodes, edges, values=None):
    cells = {(node,): float(value) for node, value in enumerate(nodes)}
    for index, (u, v) in enumerate(edges):
        value = max(nodes[u], nodes[v]) if values is None else values[index]
        if u != v:
            key = (int(min(u, v)), int(max(u, v)))
            cells[key] = min(float(value), cells.get(key, np.inf))
    return cells


def by_gudhi(cells, degree):
    tree = gudhi.SimplexTree()
    for cell, value in cells.items():
        tree.insert(cell, value)
    tree.compute_persistence(persistence_dim_max=True)
    return tree.persistence_intervals_in_dimension(degree)


def by_dionysus(cells, degree):
    """Dionysus keeps float32, so it is given ranks."""
    levels, ranks = np.unique(list(cells.values()), return_inverse=True)
    filtration = dionysus.Filtration([(list(c), r) for c, r in zip(cells, ranks, strict=True)])
    filtration.sort()
    diagrams = dionysus.init_diagrams(dionysus.homology_persistence(filtration), filtration)
    bars = diagrams[degree] if degree < len(diagrams) else []
    return [[levels[int(x)] if x < np.inf else x for x in (p.birth, p.death)] for p in bars]


def assert_as_peers(diagrams, cells):
    for degree, pairs in diagrams.items():
        assert_same_bars(pairs, by_gudhi(cells, degree))
        assert_same_bars(pairs, by_dionysus(cells, degree))


@st.composite
def graphs(draw):
    nodes = draw(st.lists(st.integers(-2, 2), min_size=1, max_size=8))
    node = st.integers(0, len(nodes) - 1)
    rows = draw(st.lists(st.tuples(node, node, st.integers(0, 2)), max_size=40))
    values = [max(nodes[u], nodes[v]) + delay for u, v, delay in rows]
    return nodes, [row[:2] for row in rows], draw(st.sampled_from([None, values]))


@given(graphs())
def test_small_graphs(graph):
    assert_as_peers(fs.GraphSublevel().diagrams(fs.Graph(*graph)), simplices(*graph))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=700),
        lambda rng: rng.integers(-1, 2, 700) * rng.choice([0.0, 1.0], 700),
        lambda rng: rng.choice([-1, 1], 700) * 10 ** rng.uniform(-300, 300, 700),
        lambda rng: np.append(1 + rng.integers(0, 99, 699) * 2.0**-52, -1e300),
    ],
    ids=["normal", "ties and signed zeros", "all magnitudes", "last bits"],
)
def test_large_graphs(draw):
    rng = np.random.default_rng(0)
    graph = draw(rng), rng.integers(0, 700, (1500, 2))
    assert_as_peers(fs.GraphSublevel().diagrams(fs.Graph(*graph)), simplices(*graph))


def test_molecules(shared_data):
    table = pd.read_csv(shared_data / "molecules" / "geom_drugs_test.csv")
    for smiles, values in zip(table["smiles"], itertools.cycle(["mass", "partial_charge"])):
        graph = fs.Graph.from_smiles(smiles, values)
        cells = simplices(graph.node_values, graph.edges)
        assert_as_peers(fs.GraphSublevel().diagrams(graph), cells)


@given(graphs())
def test_cliques(graph):
    cells = simplices(*graph)
    for size in range(3, len(graph[0]) + 1):
        for clique in itertools.combinations(range(len(graph[0])), size):
            value = max(cells.get(edge, np.inf) for edge in itertools.combinations(clique, 2))
            if value < np.inf:
                cells[clique] = value
    for degrees in [(0,), (1,), (0, 1, 2)]:
        assert_as_peers(fs.GraphSublevel(degrees, cliques=True).diagrams(fs.Graph(*graph)), cells)


@given(st.lists(graphs(), min_size=1, max_size=4))
def test_units_do_not_depend_on_their_companions(arrays):
    units = [fs.Graph([], []), *(fs.Graph(*graph) for graph in arrays)]
    for degree, bars in fs.GraphSublevel()._bars(units)[0].items():
        for index, unit in enumerate(units):
            assert_same_bars(bars.diagram(index), fs.GraphSublevel().diagrams(unit)[degree])


@given(graphs(), st.booleans())
def test_superlevel_mirrors_sublevel(graph, cliques):
    nodes, edges, _ = graph
    upright, mirrored = fs.Graph(nodes, edges), fs.Graph(np.negative(nodes), edges)
    falling, rising = (fs.GraphSublevel((0, 1), cliques, each) for each in (True, False))
    for degree, pairs in falling.diagrams(upright).items():
        assert_same_bars(pairs, -rising.diagrams(mirrored)[degree])
    grid, summaries = np.arange(-3, 3.5, 0.5), [fs.Betti(), fs.Euler()]
    np.testing.assert_array_equal(
        fs.compute_curves([upright], falling, summaries, grid).values,
        fs.compute_curves([mirrored], rising, summaries, grid).values[..., ::-1],
    )


def test_superlevel_refuses_edges_with_their_own_values():
    with pytest.raises(ValueError, match=r"edge \(1, 2\).*1 - correlation"):
        fs.GraphSublevel(superlevel=True).diagrams(fs.Graph([0, 1, 0], [(0, 1), (1, 2)], [1, 2]))


def test_triangle():
    assert fs.GraphSublevel().diagrams(TRIANGLE)[1].tolist() == [[1, np.inf]]
    assert fs.GraphSublevel(cliques=True).diagrams(TRIANGLE)[1].shape == (0, 2)


@pytest.mark.parametrize("cliques", [False, True])
def test_no_nodes(cliques):
    diagrams = fs.GraphSublevel(cliques=cliques).diagrams(fs.Graph([], []))
    assert [pairs.shape for pairs in diagrams.values()] == [(0, 2), (0, 2)]


def test_dropped_loops_warn():
    with pytest.warns(UserWarning, match="essential"):
        fs.compute_curves([TRIANGLE], fs.GraphSublevel(1), fs.Silhouette(), [0, 1, 2])


def test_other_outcomes_are_named():
    with pytest.raises(TypeError, match=r"unit 1.*from_networkx"):
        fs.compute_curves([TRIANGLE, np.eye(3)], fs.GraphSublevel(), fs.Betti())
    with pytest.raises(ValueError, match="from_smiles"):
        fs.compute_curves(["CCO"], fs.GraphSublevel(), fs.Betti())


def test_settings():
    for filtration in (fs.GraphSublevel([2], True), fs.GraphHeight(np.eye(3))):
        assert pickle.loads(pickle.dumps(filtration)) == filtration
    with pytest.raises(ValueError, match="cliques=True"):
        fs.GraphSublevel((0, 2))


@pytest.mark.parametrize("directions", [5, [(0, 0, 2), (1, -2, 3)]])
def test_height_transform(directions):
    rng = np.random.default_rng(0)
    if isinstance(directions, int):
        vectors = np.exp(2j * np.pi * np.arange(5) / 5).view(float).reshape(5, 2)
    else:
        vectors = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    points, edges = rng.normal(size=(40, vectors.shape[1])), rng.integers(0, 40, (50, 2))
    graph = fs.Graph(rng.random(40), edges, coordinates=points)
    grid, summary = np.linspace(-4, 4, 30), fs.Silhouette(essential=4)
    transform = fs.GraphHeight(directions)
    curves = fs.compute_curves([graph], transform, summary, grid)
    expected = [
        summary(by_gudhi(simplices(points @ vector, edges), degree), grid)
        for vector in vectors
        for degree in (0, 1)
    ]
    np.testing.assert_allclose(curves.values[0], expected, atol=1e-12)
    np.testing.assert_allclose(summary(transform.diagrams(graph, 1)[0], grid), expected[2])


def test_directions_are_labelled_and_exact_on_the_axes():
    level = fs.Graph(None, [(0, 1), (1, 2)], coordinates=[(1, 0), (9, 0), (2, 0)])
    curves = fs.compute_curves([level], fs.GraphHeight(4, degrees=0), fs.Betti(), [-9, 0, 9])
    assert curves.labels[1:3] == ("height(0, 1) H0", "height(-1, 0) H0")
    assert fs.GraphHeight(4).diagrams(level, 1)[0].tolist() == [[0, np.inf]]
    assert len(set(fs.GraphHeight([(1, 0), (1, 1e-6)])._views)) == 2


@pytest.mark.parametrize("directions", [0, -1, [], [(0, 0)], [(1, 1), (2, 2)], [1, 0], 2.5])
def test_bad_directions(directions):
    with pytest.raises(ValueError, match="direction"):
        fs.GraphHeight(directions)


def test_height_needs_matching_coordinates():
    with pytest.raises(ValueError, match="coordinates"):
        fs.GraphHeight().diagrams(TRIANGLE, 0)
    with pytest.raises(ValueError, match=r"shape \(k, 3\)"):
        fs.GraphHeight().diagrams(fs.Graph(None, [], coordinates=np.eye(3)), 0)
    with pytest.raises(ValueError, match="direction=0 to 7"):
        fs.GraphHeight().diagrams(fs.Graph(None, [], coordinates=np.eye(2)))
