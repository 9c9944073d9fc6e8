"""Tables of distances: a matrix that is headed by its points' names, or one of its triangles."""

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.points.axes import scale_of, unheaded
from fastsil.readers.points.cells import ENDLESS, numbers
from fastsil.readers.text.cells import NUMBER, Cells

COUNT_OR_DISTANCE = Notice(
    "count_or_distance",
    "its two lines were read as the distances between three points",
    remedy="if the first counts points, the file is cut short",
)


def read_matrix(rows: Cells) -> tuple[list[str], Reading] | None:
    """Return the names and the whole matrix, or None for a table of any other shape."""
    if len(rows) < 2 or rows.filled.max() < len(rows) - 1:
        return None
    names = _names(rows)
    is_headed = bool(names) or not all(NUMBER.fullmatch(c) or c.lower() in ENDLESS for c in rows[0])
    body, start = rows.take(slice(is_headed, None)), int(bool(names))
    if len(body) < 2 or (len(body) == 2 and rows[0] == ["1"]):  # the count of one point
        return None
    if is_headed and not names and (len(rows[0]) != len(body) or body[0][0].strip("0.")):
        return None  # below a bare header, only a diagonal tells a triangle from short rows
    matrix = _from_triangle(body, start)
    if matrix is None and (names or _is_square_with_inf(body)):
        width = max(start + len(body), body.filled.max())
        matrix = numbers(body, list(range(start, width)), endless=True)
    if matrix is None:
        return None
    in_doubt = len(rows) == 2 < len(matrix) and len(rows[0]) == 1 and rows[0][0].isdecimal()
    scale = scale_of([None] * len(matrix))
    reading = Reading(matrix, scale=scale, notes=(COUNT_OR_DISTANCE,) * in_doubt)
    return names or unheaded(len(matrix)), reading


def _names(rows: Cells) -> list[str]:
    """The headings, if they stand down the first column too, as a bare matrix's numbers also do."""
    header, names = rows[0], rows.column(0)[1:]
    corner = header[: -len(names)]
    is_bare = NUMBER.fullmatch(corner[0]) if corner else rows.filled.max() == len(header)
    fits = len(names) > 1 and len(corner) < 2 and header[-len(names) :] == names
    return names if fits and not is_bare else []


def _is_square_with_inf(body: Cells) -> bool:
    """Any other square is read as a table, which gives the same numbers."""
    if (body.filled != len(body)).any() or body[0][0].strip("0.,e+"):
        return False
    words = (
        body.take(np.flatnonzero(np.isnan(body.numbers(at)))).column(at) for at in range(len(body))
    )
    return any(cell.lower() in ENDLESS for column in words for cell in column)


def _from_triangle(body: Cells, start: int) -> Floats | None:
    """A triangle has its diagonal if that is all zeros, or if its rows have names."""
    size, counts = len(body), body.filled - start
    row, column = np.ogrid[:size, :size]
    if start and (counts == row.ravel()).all():
        filled, lower = column < row, True
    elif (counts == row.ravel() + 1).all():
        filled, lower = column <= row, True
    elif (counts == size - row.ravel()).all():
        filled, lower = column < size - row, False
    elif (counts == size).all() and not any(body.column(start)[1:]):
        filled, lower = column >= row, False
    else:
        return None
    entries = np.zeros((size, size))
    for at in range(size):
        rows = np.flatnonzero(filled[:, at])
        entries[rows, at] = numbers(body.take(rows), [start + at], endless=True)[:, 0]
    values = entries[filled]
    matrix = np.zeros((size, size))
    matrix[filled if lower else column >= row] = values
    if not start and matrix.diagonal().any():
        matrix = np.pad(matrix, [(1, 0), (0, 1)] if lower else [(0, 1), (1, 0)])
    return matrix + np.where(np.eye(len(matrix)), 0, matrix.T)
