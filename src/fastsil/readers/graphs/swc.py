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

Indexes = NDArray[np.intp]


def parse_swc(text: bytes) -> Reading:
    if header := HEADER.match(text):
        text = header[1] + text[header.end() :]
    rows, lines, widths = read_rows(text)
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
    if (types == SOMA).any() and not (types[is_root] == SOMA).any():
        notes.append(OFF_THE_SOMA)
    edges = np.column_stack([parents[~is_root], nodes[~is_root]])
    return Reading(Graph(distances, edges, coordinates=points), scale="tree", notes=tuple(notes))


def _is_whole(numbers: Floats) -> NDArray[np.bool_]:
    return (numbers == np.rint(numbers)) & (np.abs(numbers) < 2.0**53)


def _places(ordered: Floats, wanted: Floats) -> Indexes:
    """Where each wanted number stands among the distinct ordered ones, if it is there."""
    consecutive = ordered[-1] - ordered[0] == len(ordered) - 1
    places = wanted - ordered[0] if consecutive else np.searchsorted(ordered, wanted)
    return np.minimum(np.maximum(places, 0), len(ordered) - 1).astype(np.intp)
