"""SWC: a traced cell, as rows of a node's number, type, x, y, z, radius and parent."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.core.graph import Graph
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.graphs._swc import find_roots, read_rows

SOMA = 1
HEADER = re.compile(rb'((?:[ \t]*+(?:#.*+)?\n)*+)(?:"?[A-Za-z][\w."]*+[ \t,;]*+){7,}+(?=\n)')
SEVERAL_TREES = Notice(
    "several_roots",
    "the tracing has several roots, so each node's value is its distance from the root of its own "
    "tree",
    remedy="if they are pieces of one cell, join them first",
)
OFF_THE_SOMA = Notice(
    "root_off_soma",
    "the tracing has a soma, but its root lies elsewhere, and values are distances from the root",
    remedy="make the soma the root if they should start there",
)
ALL_SOMA = Notice(
    "all_soma",
    "every point of the tracing has the soma's type, 1, so all were taken for branches",
    remedy="give the branches another type",
)

Indexes = NDArray[np.intp]


def _rows(text: bytes) -> tuple[Floats, Indexes, Indexes]:
    header = HEADER.match(text)
    return read_rows(header[1] + text[header.end() :] if header else text)


def has_wide_soma(text: bytes) -> bool:
    return bool(np.count_nonzero(_rows(text)[0][:, 1] == SOMA) > 1)


def parse_swc(text: bytes) -> Reading:
    rows, lines, widths = _rows(text)
    if not len(rows):
        last = text.rstrip().count(b"\n") + 1
        raise ValueError(f"it is empty: it ends at line {last} with no nodes")
    names, types, points, above = rows[:, 0], rows[:, 1], rows[:, 2:5], rows[:, 6]

    def refuse(faulty: NDArray[np.bool_], reason: Callable[[int], str]) -> None:
        if faulty.any():
            row = int(faulty.argmax())
            raise ValueError(f"line {lines[row]}: {reason(row)}")

    # Rows that ran together would otherwise pass for one row with further columns.
    width = widths.min()
    refuse(widths != width, lambda row: f"it has {widths[row]} fields, and others have {width}")
    refuse(
        ~(_is_whole(names) & _is_whole(above) & (names >= 0)),
        lambda row: (
            f"a node and its parent must have whole numbers, the node's at least 0; got "
            f"{names[row]:g} and {above[row]:g}"
        ),
    )
    order = np.argsort(names, kind="stable")
    ordered = names[order]
    repeated = np.zeros(len(rows), dtype=bool)
    repeated[order[1:]] = ordered[1:] == ordered[:-1]
    refuse(repeated, lambda row: f"node {names[row]:.0f} is listed twice")

    nodes = np.arange(len(rows))
    parents = order[_places(ordered, above)]
    is_root = (above < 0) | ((above == 0) & (ordered[0] > 0))
    refuse(
        ~is_root & (names[parents] != above),
        lambda row: f"the parent of node {names[row]:.0f}, {above[row]:.0f}, is not in the file",
    )
    roots = find_roots(np.where(is_root, nodes, parents))
    refuse(
        (roots < 0) | ((parents == nodes) & ~is_root),
        lambda row: f"the parents of node {names[row]:.0f} go round in a circle, to no root",
    )
    with np.errstate(over="ignore", invalid="ignore"):
        x, y, z = (column - column[roots] for column in points.T)
        distances = np.sqrt(x * x + y * y + z * z)
    refuse(~np.isfinite(distances), lambda row: f"{points[row].tolist()} is not a position")

    notes = [SEVERAL_TREES] if np.count_nonzero(is_root) > 1 else []
    is_soma = types == SOMA
    n_soma = np.count_nonzero(is_soma)
    if n_soma and not is_soma[is_root].any():
        notes.append(OFF_THE_SOMA)
    if n_soma == len(rows) > 3:
        notes.append(ALL_SOMA)
    elif n_soma > 1:
        # A soma's points give its extent. With the value of its first, they make no branch.
        within = is_soma & is_soma[parents] & ~is_root
        distances = distances[find_roots(np.where(within, parents, nodes))]
    edges = np.column_stack([parents[~is_root], nodes[~is_root]])
    return Reading(Graph(distances, edges, coordinates=points), scale="tree", notes=tuple(notes))


def _is_whole(numbers: Floats) -> NDArray[np.bool_]:
    return (numbers == np.rint(numbers)) & (np.abs(numbers) < 2.0**53)


def _places(ordered: Floats, wanted: Floats) -> Indexes:
    """Where each wanted number stands among the distinct ordered ones, if it is there."""
    consecutive = ordered[-1] - ordered[0] == len(ordered) - 1
    places = wanted - ordered[0] if consecutive else np.searchsorted(ordered, wanted)
    return np.minimum(np.maximum(places, 0), len(ordered) - 1).astype(np.intp)
