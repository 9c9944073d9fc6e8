"""Distances that the user gives: square, condensed or sparse."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from fastsil.core.bars import Floats, as_floats
from fastsil.filtrations.flag._kernel import Edges, Matrix, edges_of_rows, most_asymmetric

# Matrices made from products, such as 1 - correlation, are off by rounding in float32.
SLACK = 1e-6


def condensed_points(n_distances: int) -> int | None:
    """How many points have this many pairs, if any number does."""
    n_points = (1 + math.isqrt(1 + 8 * n_distances)) // 2 if n_distances else 0
    return n_points if math.comb(n_points, 2) == n_distances else None


def dense_matrix(outcome: Any) -> Matrix:
    if np.ma.is_masked(outcome):
        raise ValueError("distances have masked entries; write inf for points never joined")
    table = as_floats(outcome, "distances")
    entries = table.reshape(-1)
    if table.ndim == 1 and (n_points := condensed_points(len(table))) is not None:
        _check_signs(entries, str)
        return Matrix(entries, n_points)
    n_points = _check_square(table.shape)
    slack = _check_signs(entries, lambda at: str(divmod(at, n_points)))
    _check_mirror(table, most_asymmetric(table), slack)
    return Matrix(entries, n_points)


def sparse_edges(outcome: Any, reach: float, limit: int) -> Edges | None:
    """The stored pairs within reach, from either triangle; or None if they are over the limit."""
    import scipy.sparse

    _check_square(outcome.shape)
    rows = scipy.sparse.csr_array(outcome, copy=True)
    rows.check_format()
    rows.sum_duplicates()
    if outcome.format == "bsr":  # its zeros only fill out blocks
        rows.eliminate_zeros()
    entries, starts = as_floats(rows.data, "distances"), rows.indptr.astype(np.int64)
    slack = _check_signs(
        entries, lambda at: f"({np.searchsorted(starts, at, 'right') - 1}, {rows.indices[at]})"
    )
    edges, least_even = edges_of_rows(starts, np.asarray(rows.indices, "i4"), entries, reach, limit)
    _check_mirror(rows, least_even, slack)
    return edges


def _check_square(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(
            "with precomputed=True an outcome is a square matrix, or the m (m - 1) / 2 distances "
            f"that scipy.spatial.distance.pdist gives for m points; got shape {shape}"
        )
    return shape[0]


def _check_signs(entries: Floats, place: Callable[[int], str]) -> float:
    """Return the error that rounding may have left in the entries."""
    largest = entries.max(initial=0)
    if not math.isfinite(largest):
        largest = entries.max(where=np.isfinite(entries), initial=0)
    slack = SLACK * float(largest)
    if not entries.min(initial=0) >= -slack:
        at = int((entries >= -slack).argmin())
        _refuse("numbers of at least 0", place(at), entries[at])
    return slack


def _check_mirror(matrix: Any, least_even: tuple[int, int], slack: float) -> None:
    raised = np.flatnonzero(matrix.diagonal() > slack)
    if raised.size:
        _refuse("0 on the diagonal", f"({raised[0]}, {raised[0]})", matrix[raised[0], raised[0]])
    i, j = least_even
    if i != j and abs(float(matrix[i, j]) - float(matrix[j, i])) > slack:
        _refuse("symmetric", f"({i}, {j})", f"{matrix[i, j]} and ({j}, {i}) is {matrix[j, i]}")


def _refuse(rule: str, place: str, value: Any) -> NoReturn:
    raise ValueError(f"distances must be {rule}, but entry {place} is {value}")
