"""Point clouds from files: tables, NPY, structures and tracings."""

import gzip
import numbers
import os
import re
import warnings
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.reading import Reading
from fastsil.readers.errors import naming
from fastsil.readers.graphs.graph import GRAPH_SUFFIXES, load_graph
from fastsil.readers.images import npy
from fastsil.readers.points import point_cells, point_released
from fastsil.readers.points.point_axes import chosen_axes, scale_of, unheaded
from fastsil.readers.points.point_regular import ends, read_regular
from fastsil.readers.points.point_table import find_layout
from fastsil.readers.points.structures import SUFFIXES, read_structure

MAX_BYTES = 2**30
# Every release reads a table that starts so in the same way, or refuses it.
PLAIN_START = re.compile(rb"(?i)x,y(,z)?\r?\n[-\d.e]+,[-\d.e]+(?(1),[-\d.e]+)\r?\n")
TOTAL = "its last point is the sum of the others; if that is a row of totals, remove it"

Source = str | os.PathLike[str] | TextIO
Columns = Iterable[str | int] | None


def read_points(path: Source, columns: Columns = None) -> Floats:
    """Read an array of shape (points, coordinates).

    Parameters
    ----------
    path : path, or open text file
        A table with a point on each row (text, which may be gzipped, a workbook, or NPY), or a
        PDB, mmCIF, XYZ, PLY, SWC, SDF or MOL file.
    columns : sequence of str or int, optional
        The coordinates, by heading or by place from 0. By default they are the columns that the
        header names as x, y and any z, alone or as in ``Centroid X``, or as ``centroid-0`` and so
        on; failing that, all columns but a leading identifier.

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
    reading = read(path, columns)
    for note in reading.notes:
        warning = UserWarning(f"{_name(path)}: {note}")
        vars(warning).update(reason=note, path=_name(path))
        warnings.warn(warning, stacklevel=2)
    points: Floats = reading.outcome
    return points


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
    names, reading = _read(path, columns, convert=False)
    return names, reading.scale or ""


def read(path: Source, columns: Columns = None) -> Reading:
    """Read as `read_points` does, and hand on its notes rather than warn of them."""
    reading = _read(path, columns, convert=True)[1]
    return reading._replace(notes=reading.notes + (TOTAL,) * _ends_in_total(reading.outcome))


def revision(path: str | os.PathLike[str]) -> int:
    """Return 1 if version 0.1.0 may have read other points from this file, and otherwise 0."""
    name = os.fspath(path)
    lower = name.lower()
    try:
        with open(name, "rb") as file:
            start = file.read(4096)
        if lower.endswith(".ply"):  # once read as a table, with any normals and colours as axes
            return int(b"format ascii" in start and start.count(b"\nproperty") != 3)
        if lower.endswith(GRAPH_SUFFIXES):
            return int(lower.endswith("swc"))  # once read as a table of seven axes
        if start.startswith(npy.SIGNATURE) or PLAIN_START.match(start):
            return 0
        if lower.endswith(SUFFIXES) and (".xyz" not in lower or read_structure(name)):
            return 0
        return int(_is_corrected(_bytes(name)))
    except OSError:
        return 0
    except Exception:  # whatever refuses the file now, no stored result may answer for it
        return 1


def _is_corrected(data: bytes) -> bool:
    now, then = point_cells.decode(data), point_released.decode(data)
    if read_regular(now, None):
        now, then = (ends(text.rstrip().splitlines()) for text in (now, then))
    body, columns, *_ = find_layout(now, None)
    return [[cells[at] for at in columns] for _, cells in body] != point_released.coordinates(then)


def _name(path: Source) -> str:
    return os.fspath(path) if isinstance(path, str | os.PathLike) else getattr(path, "name", "text")


def _read(path: Source, columns: Columns, convert: bool) -> tuple[tuple[str, ...], Reading]:
    chosen, name = _checked(columns), _name(path)
    is_path = isinstance(path, str | os.PathLike)
    if is_path and (found := _read_array(name)):
        headings, reading = found
        if chosen is None:
            return tuple(headings), reading
        with naming(name):
            places = chosen_axes(headings, chosen)
        scale = scale_of([(reading.scale or "").partition(" in ")[2]] * len(places))
        points = np.ascontiguousarray(reading.outcome[:, places])
        return tuple(headings[at] for at in places), reading._replace(outcome=points, scale=scale)
    with naming(name):
        if isinstance(path, str | os.PathLike):
            text = point_cells.decode(_bytes(name))
        else:
            text = path.read().lstrip("\ufeff")
        layout, values = read_regular(text, chosen) or (find_layout(text, chosen), None)
        if values is None and convert:
            values = point_cells.numbers(layout.body, layout.columns)
        return layout.names, Reading(values, scale=layout.scale, notes=layout.notes)


def _checked(columns: Columns) -> list[str | int] | None:
    if columns is None:
        return None
    given = [] if isinstance(columns, str) or not isinstance(columns, Iterable) else list(columns)
    if not given or not all(isinstance(each, str | numbers.Integral) for each in given):
        raise TypeError(f"columns must list headings or places, as ['x', 'y']; got {columns!r}")
    return [each if isinstance(each, str) else int(each) for each in given]


def _read_array(name: str) -> tuple[list[str], Reading] | None:
    """Read any format but a table of text, with names for its columns."""
    if reading := read_structure(name):
        return ["x", "y", "z"], reading
    if name.lower().endswith(GRAPH_SUFFIXES):
        points = np.array(load_graph(name).outcome.coordinates)
        return ["x", "y", "z"], Reading(points, scale="x, y, z")
    with naming(name):
        with open(name, "rb") as file:
            if file.read(len(npy.SIGNATURE)) != npy.SIGNATURE:
                return None
        _check_size(os.path.getsize(name))
        points = np.load(name, mmap_mode="r", allow_pickle=False)
        if points.ndim != 2 or points.dtype.kind not in "iuf":
            raise ValueError(
                f"it holds {points.dtype} values of shape {points.shape}, not a row of real "
                "numbers for each point"
            )
        width = points.shape[1]
        reading = Reading(np.array(points, np.float64, order="C"), scale=scale_of([None] * width))
        return unheaded(width), reading


def _ends_in_total(points: Floats) -> bool:
    if len(points) < 10 or points.shape[1] < 2:
        return False  # a few numbers add up by chance
    with np.errstate(all="ignore"):
        return bool((np.abs(points[:-1].sum(axis=0) / points[-1] - 1) < 1e-4).all())


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES:,} bytes; take a subsample")


def _bytes(name: str) -> bytes:
    _check_size(os.path.getsize(name))
    with open(name, "rb") as file:
        data = file.read()
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(name) as packed:
            data = b""
            while block := packed.read(max(len(data), 2**20)):
                _check_size(len(data := data + block))
    return data
