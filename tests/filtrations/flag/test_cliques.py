import itertools
import math
import subprocess
import sys

import gudhi
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_same_bars

import fastsil as fs
from fastsil.filtrations.flag import cliques

GRID = np.arange(-1.0, 60, 3)


def gudhi_tree(graph, dimension):
    tree = gudhi.SimplexTree()
    for node, value in enumerate(graph.node_values):
        tree.insert([node], value)
    for edge, value in zip(graph.edges.tolist(), graph.edge_values, strict=True):
        tree.insert(edge, value)
    tree.expansion(dimension)
    return tree


def assert_as_gudhi(graph, highest):
    tree = gudhi_tree(graph, highest + 1)
    tree.compute_persistence(2, persistence_dim_max=tree.dimension() <= highest)
    for degree, pairs in fs.GraphSublevel(range(highest + 1), True).diagrams(graph).items():
        assert_same_bars(pairs, tree.persistence_intervals_in_dimension(degree))


def random_graph(seed, n_nodes, share, n_values, n_in_all=0):
    """With `n_in_all`, the nodes are scattered among that many, so that rows list their words."""
    rng = np.random.default_rng(seed)
    values = rng.integers(0, n_values // 4 + 1, max(n_nodes, n_in_all))
    edges = rng.permutation(len(values))[np.column_stack(np.triu_indices(n_nodes, 1))]
    edges = edges[rng.random(len(edges)) < share]
    return fs.Graph(
        values, edges, values[edges].max(axis=1) + rng.integers(0, n_values, len(edges))
    )


@given(
    st.integers(0, 999),
    st.integers(6, 18),
    st.sampled_from([0.5, 0.8, 1]),
    st.sampled_from([1, 3, 50]),
    st.sampled_from([0, 200, 1100]),
    st.integers(1, 5),
)
def test_tied_graphs_equal_gudhi(seed, n_nodes, share, n_values, n_in_all, highest):
    assert_as_gudhi(random_graph(seed, n_nodes, share, n_values, n_in_all), highest)


@pytest.mark.parametrize("n_in_all", [0, 3000])
@pytest.mark.parametrize(
    ("n_nodes", "share", "highest"), [(150, 0.3, 1), (80, 0.5, 2), (40, 0.7, 4)]
)
def test_many_bars_at_once_equal_gudhi(n_nodes, share, highest, n_in_all):
    assert_as_gudhi(random_graph(0, n_nodes, share, 10_000, n_in_all), highest)


@pytest.mark.parametrize("degree", range(1, 11))
def test_cross_polytope_is_a_sphere_until_its_axes_enter(degree):
    edges = np.array(list(itertools.combinations(range(2 * degree + 2), 2)))
    graph = fs.Graph(np.zeros(2 * degree + 2), edges, 1 + (edges[:, 0] // 2 == edges[:, 1] // 2))
    for each, pairs in fs.GraphSublevel(range(1, 11), cliques=True).diagrams(graph).items():
        assert pairs.tolist() == [[1, 2]] * (each == degree)


def test_a_long_list_of_edges_with_hubs():
    """Two hubs over a path of 400,000 nodes. Its edges enter last, and each ends one loop."""
    path = np.arange(2, 400_002)
    spokes = np.column_stack([np.repeat([0, 1], len(path)), np.tile(path, 2)])
    deaths = 2 + np.random.default_rng(0).random(len(path) - 1)
    edges = np.vstack([np.column_stack([path[:-1], path[1:]]), spokes])
    graph = fs.Graph(np.zeros(len(path) + 2), edges, np.append(deaths, np.ones(len(spokes))))
    loops = fs.GraphSublevel(1, cliques=True).diagrams(graph)[1]
    assert_same_bars(loops, np.column_stack([np.ones(len(deaths)), deaths]))


@given(st.integers(0, 999), st.integers(0, 12), st.sampled_from([0, 200, 1100]))
def test_euler_curve_counts_every_clique(seed, n_nodes, n_in_all):
    graph = random_graph(seed, n_nodes, 0.8, 50, n_in_all)
    tree = gudhi_tree(graph, 12)  # its iterator does not keep it alive
    cells = list(tree.get_simplices())
    expected = sum((-1) ** (len(cell) - 1) * (value <= GRID) for cell, value in cells)
    curves = fs.compute_curves([graph], fs.GraphSublevel(cliques=True), fs.Euler(), GRID)
    np.testing.assert_array_equal(curves.values[0, 0], expected)


@pytest.mark.parametrize("n_isolated", [0, 9])
def test_too_many_cliques(monkeypatch, n_isolated):
    monkeypatch.setattr(cliques, "MAX_CLIQUES", math.comb(30, 3))
    complete = fs.Graph.from_sparse(np.pad(np.ones((30, 30)), (0, n_isolated)))
    assert fs.GraphSublevel(2, cliques=True).diagrams(complete)[2].shape == (0, 2)
    with pytest.raises(ValueError, match=r"cliques of up to 4 nodes.*lower degrees"):
        fs.GraphSublevel(3, cliques=True).diagrams(complete)
    with pytest.raises(ValueError, match=r"cliques.*Betti"):
        fs.compute_curves([complete], fs.GraphSublevel(cliques=True), fs.Euler(), [0, 1])


def test_no_other_library_of_persistence_is_needed():
    script = """
import sys, numpy as np, fastsil as fs
fs.Rips(range(4)).diagrams(np.eye(6))
graph = fs.Graph.from_sparse(np.ones((6, 6)))
fs.compute_curves([graph], fs.GraphSublevel(range(4), True), [fs.Betti(), fs.Euler()], [0])
assert not {"gudhi", "ripser", "redzed_tda"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)
