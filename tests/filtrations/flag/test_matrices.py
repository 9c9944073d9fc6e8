import math

import dionysus
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import assert_same_bars
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import fastsil as fs

PRECOMPUTED = fs.Rips(precomputed=True)


def by_dionysus(condensed, max_radius, degree):
    filtration = dionysus.fill_rips(condensed, degree + 1, min(2 * max_radius, 1e9))
    diagrams = dionysus.init_diagrams(dionysus.homology_persistence(filtration), filtration)
    bars = diagrams[degree] if degree < len(diagrams) else []
    return [(bar.birth / 2, bar.death / 2) for bar in bars]


def forms(condensed):
    square = squareform(condensed)
    rows, columns = np.isfinite(square).nonzero()
    yield from (condensed, square, np.asfortranarray(square), pd.DataFrame(square))
    for kept in (
        rows < columns,
        rows > columns,
        rows >= 0,
        (rows < columns) ^ (rows + columns) % 2,
    ):
        at = rows[kept > 0], columns[kept > 0]
        yield sparse.coo_array((square[at], at), square.shape)


@st.composite
def tied_distances(draw):
    """They need not obey the triangle inequality."""
    size = math.comb(draw(st.integers(3, 10)), 2)
    values = st.sampled_from([1.0, 2.0, 3.0, 4.0, 0.0, np.inf])
    return np.array(draw(st.lists(values, min_size=size, max_size=size)))


@given(tied_distances(), st.sampled_from([0, 1, 1.5, np.inf]), st.integers(0, 3))
def test_every_form_equals_dionysus(condensed, max_radius, highest):
    expected = [by_dionysus(condensed, max_radius, degree) for degree in range(highest + 1)]
    for outcome in forms(condensed):
        diagrams = fs.Rips(range(highest + 1), max_radius, precomputed=True).diagrams(outcome)
        for degree, pairs in diagrams.items():
            assert_same_bars(pairs, expected[degree])


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.random(n),
        lambda rng, n: rng.integers(1, 9, n) ** 2.0,
        lambda rng, n: 1 + 1e-11 * rng.permutation(n),
        lambda rng, n: 10 ** rng.uniform(-300, 300, n),
        lambda rng, n: np.where(rng.random(n) < 0.7, np.inf, rng.random(n)),
        lambda rng, n: np.where(rng.random(n) < 0.1, rng.random(n), 1),
        lambda rng, n: np.where(rng.random(n) < 0.1, 0, rng.random(n)),
    ],
    ids=["uniform", "ties", "close", "all magnitudes", "mostly inf", "mostly equal", "zeros"],
)
def test_shells_equal_a_sweep_of_all_edges(draw):
    rng = np.random.default_rng(0)
    for n_points in (31, 64, 97, 200):
        condensed, *_, listed = forms(draw(rng, math.comb(n_points, 2)))
        expected = PRECOMPUTED.diagrams(listed)
        for degree, pairs in PRECOMPUTED.diagrams(condensed).items():
            assert_same_bars(pairs, expected[degree])


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csr_matrix])
def test_sparse_formats(form, kind):
    ring = kind(squareform([2, 0, 2, 2, 0, 2]))
    ring = ring.tobsr((2, 2)) if form == "bsr" else ring.asformat(form)
    assert PRECOMPUTED.diagrams(ring)[1].tolist() == [[1, np.inf]]


def test_rounding_is_forgiven():
    square = squareform([2, 3, 2, 2, 3, -1e-9]) + np.tril(np.full((4, 4), 1e-9))
    for outcome in (square, sparse.csr_array(square)):
        assert PRECOMPUTED.diagrams(outcome)[0].tolist() == [[0, 1], [0, 1], [0, np.inf]]


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0, 1], [2, 0]], r"symmetric, but entry \(0, 1\)"),
        ([[0, np.inf], [2, 0]], "symmetric"),
        ([[0, 1], [-1, 0]], r"at least 0, but entry \(1, 0\)"),
        ([[0, -np.inf], [-np.inf, 0]], "at least 0"),
        ([[0, np.nan], [np.nan, 0]], "nan"),
        ([[1, 0.5], [0.5, 1]], "diagonal"),
        ([[0, 1j], [1j, 0]], "real"),
        ([[0, 1, 2], [1, 0, 3]], "square"),
    ],
)
def test_bad_matrices(kind, matrix, message):
    with pytest.raises(ValueError, match=message):
        PRECOMPUTED.diagrams(kind(matrix))


@pytest.mark.parametrize(
    ("vector", "message"),
    [([1, 2], "pdist"), ([1, np.nan, 2], "entry 1 is nan"), (np.ma.masked_all(3), "masked")],
)
def test_bad_vectors(vector, message):
    with pytest.raises(ValueError, match=message):
        PRECOMPUTED.diagrams(vector)


def test_batches_in_every_form(tmp_path):
    clouds = np.random.default_rng(0).random((4, 12, 2))
    settings = fs.Betti(), np.linspace(0, 0.5, 20)
    expected = fs.compute_curves(clouds, fs.Rips(), *settings).values
    stack = np.array([pdist(cloud) for cloud in clouds])
    for batch in (stack, list(stack), [sparse.csr_array(squareform(row)) for row in stack]):
        curves = fs.compute_curves(batch, PRECOMPUTED, *settings, store=tmp_path)
        np.testing.assert_array_equal(curves.values, expected)
    with pytest.raises(ValueError, match="wrap it in a list"):
        fs.compute_curves(squareform(pdist(clouds[0, :10])), PRECOMPUTED, *settings)
