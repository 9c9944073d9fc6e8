"""Point clouds from files: tables, NPY, structures and tracings."""

import numbers
import os
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, TextIO, overload

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.cloud import Cloud
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.readers.errors import naming
from fastsil.readers.graphs.graph import GRAPH_SUFFIXES, parse_graph, warn_with_name
from fastsil.readers.images import npy
from fastsil.readers.points import cells
from fastsil.readers.points.axes import NAME_THEM, chosen_axes, scale_of, unheaded
from fastsil.readers.points.matrices import read_matrix
from fastsil.readers.points.rows import read_rows
from fastsil.readers.points.structures import read_structure, suffix_of
from fastsil.readers.points.table import Layout, find_layout
from fastsil.readers.text.packing import stored_bytes, unpacked

# Every release reads a table that starts so in the same way, or refuses it.
PLAIN_START = re.compile(rb"(?i)x,y(,z)?\r?\n[-\d.e]+,[-\d.e]+(?(1),[-\d.e]+)\r?\n")
TOTAL = Notice(
    "total_as_point",
    "its last point is the sum of the others",
    remedy="if that is a row of totals, remove it",
)
TABLES = 2  # the revision of any other file
REVISIONS = {".ply": 1, ".swc": 1, ".eswc": 1, ".sdf": 0, ".mol": 0, ".extxyz": 0}

Source = str | os.PathLike[str] | TextIO
Columns = Iterable[str | int] | None


@overload
def read_points(path: Source, columns: Columns = None, *, types: None = None) -> Floats: ...
@overload
def read_points(path: Source, columns: Columns = None, *, types: str | int) -> Cloud: ...
def read_points(path: Source, columns: Columns = None, *, types: str | int | None = None) -> Any:
    """Read an array of shape (points, coordinates).

    Parameters
    ----------
    path : path, or open text file
        A table with a point on each row (text, a workbook, or NPY), or a PDB, mmCIF, XYZ, PLY,
        OFF, OBJ, STL, SWC, SDF or MOL file. A triangle of distances gives the whole matrix.
    columns : sequence of str or int, optional
        The coordinates, by heading or by place from 0. By default they are the columns that the
        header names as x, y and any z, alone or as in ``Centroid X``, or as ``centroid-0`` and so
        on; failing that, all columns but a leading identifier.
    types : str or int, optional
        The column of a table that holds each point's type. The result is then a `Cloud`.

    Examples
    --------
    >>> import io, fastsil as fs
    >>> text = "id;x;y;area\\n1;0,5;2;9\\n2;1,5;3;7"
    >>> fs.read_points(io.StringIO(text))
    array([[0.5, 2. ],
           [1.5, 3. ]])
    >>> fs.read_points(io.StringIO(text), columns=["y", "area"]).tolist()
    [[2.0, 9.0], [3.0, 7.0]]
    """
    reading = read(path, columns, types)
    warn_with_name(reading.notes, _name(path))
    return reading.outcome


def inspect_points(path: Source, columns: Columns = None) -> tuple[tuple[str, ...], str]:
    """Say how `read_points` reads a file, given the same arguments.

    Returns
    -------
    names : tuple of str
        The headings of the coordinates; "column 1" and so on in a file without a header.
    scale : str
        The axes, and their unit if the file states one. Clouds compare only on one scale.

    Examples
    --------
    >>> import io, fastsil as fs
    >>> fs.inspect_points(io.StringIO("area,X [um],Y [um]\\n9,0.5,2"))
    (('X [um]', 'Y [um]'), 'x, y in µm')
    """
    names, reading = _read(path, columns, None, convert=False)
    return names, reading.scale or ""


def read(path: Source, columns: Columns = None, types: str | int | None = None) -> Reading:
    """Read as `read_points` does, and hand on its notes rather than warn of them."""
    reading = _read(path, columns, types, convert=True)[1]
    return reading.noting(TOTAL) if _ends_in_total(np.asarray(reading.outcome)) else reading


def revision(path: str | os.PathLike[str]) -> int:
    """Count the releases that may have read other points from a file of this kind."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            start = file.read(4096)
    except OSError:
        return 0
    if start.startswith(npy.SIGNATURE) or PLAIN_START.match(start):
        return 0
    return REVISIONS.get(suffix_of(name), TABLES)


def _name(path: Source) -> str:
    return os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "text")


def _read(
    path: Source, columns: Columns, types: str | int | None, convert: bool
) -> tuple[tuple[str, ...], Reading]:
    chosen, name = _checked(columns), _name(path)
    with naming(name):
        if isinstance(path, str | os.PathLike):
            data = unpacked(stored_bytes(name))
            found = _read_array(name, data)
        else:
            data, found = path.read().encode(errors="replace"), None
        if found is None:
            rows = read_rows(cells.as_text(data), chosen)
            if not (found := read_matrix(rows)):
                return _read_table(find_layout(rows, chosen, suffix_of(name)), types, convert)
        if types is not None:
            raise ValueError("it is no table of points, so it has no column of types")
        headings, reading = found
        if chosen is None:
            return tuple(headings), reading
        places = chosen_axes(headings, chosen)
    scale = scale_of([(reading.scale or "").partition(" in ")[2]] * len(places))
    points = np.ascontiguousarray(reading.outcome[:, places])
    return tuple(headings[at] for at in places), reading._replace(outcome=points, scale=scale)


def _read_table(
    layout: Layout, types: str | int | None, convert: bool
) -> tuple[tuple[str, ...], Reading]:
    body, columns, headings, scale, notes = layout
    outcome: Any = cells.numbers(body, columns) if convert else None
    if types is not None:
        (at,) = chosen_axes(headings, [types])
        if at in columns:
            raise ValueError(f"its column {types!r} is also an axis; {NAME_THEM}")
        kinds = [unicodedata.normalize("NFC", cell) for cell in body.column(at)]
        if lacking := [row for row, kind in enumerate(kinds) if kind in ("", "NA", "NaN", "nan")]:
            raise ValueError(f"line {body.lines[lacking[0]]} has no {types!r}; fill it in")
        outcome = Cloud(outcome, np.array(kinds, dtype=str))
    return tuple(headings[at] for at in columns), Reading(outcome, scale=scale, notes=notes)


def _checked(columns: Columns) -> list[str | int] | None:
    if columns is None:
        return None
    given = [] if isinstance(columns, str) or not isinstance(columns, Iterable) else list(columns)
    if not given or not all(isinstance(each, str | numbers.Integral) for each in given):
        raise TypeError(f"columns must list headings or places, as ['x', 'y']; got {columns!r}")
    return [each if isinstance(each, str) else int(each) for each in given]


def _read_array(name: str, data: bytes) -> tuple[list[str], Reading] | None:
    """Read any format but a table, with names for its columns."""
    if reading := read_structure(name, data):
        return ["x", "y", "z"], reading
    if name.lower().endswith(GRAPH_SUFFIXES):
        points = np.array(parse_graph(name, data).outcome.coordinates)
        return ["x", "y", "z"], Reading(points, scale="x, y, z")
    if not data.startswith(npy.SIGNATURE):
        return None
    points = np.load(name, mmap_mode="r", allow_pickle=False)
    if points.ndim != 2 or points.dtype.kind not in "iuf":
        raise ValueError(
            f"it holds {points.dtype} values of shape {points.shape}, not a row of real numbers "
            "for each point"
        )
    width = points.shape[1]
    points = np.array(points, np.float64, order="C")
    return unheaded(width), Reading(points, scale=scale_of([None] * width))


def _ends_in_total(points: Floats) -> bool:
    if len(points) < 10 or points.shape[1] < 2:
        return False  # a few numbers add up by chance
    with np.errstate(all="ignore"):
        return bool((np.abs(points[:-1].sum(axis=0) / points[-1] - 1) < 1e-4).all())
