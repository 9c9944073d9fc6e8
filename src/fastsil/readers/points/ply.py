"""The vertices of a PLY file, in text or binary.

Mesh libraries pass over missing lines in silence, and split or merge vertices. The vertices are
one table of numbers, so they are read here, and the other elements are only checked to be whole.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.reading import Reading
from fastsil.readers.points.coordinates import as_points, check_last_number, cut_short

ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint"), "bBhHiI", strict=True)),
    **{name: name for bits in (8, 16, 32, 64) for name in (f"int{bits}", f"uint{bits}")},
    **{"float": "f4", "float32": "f4", "double": "f8", "float64": "f8"},
}


@dataclass(frozen=True)
class Element:
    """A table. A property has one type, or for a list two: of its length and of its items."""

    name: str
    count: int
    properties: dict[str, list[np.dtype]] = field(default_factory=dict)


def read_ply(data: bytes) -> Reading:
    if not re.match(rb"ply\s", data, re.IGNORECASE):
        raise ValueError("line 1 is not 'ply', so it is no PLY file")
    end = re.search(rb"[\r\n]end_header[ \t]*(\r\n|\n|\r|$)", data)
    if end is None:
        raise cut_short(len(data.splitlines()), "its header has no end_header")
    header = data[: end.end()].splitlines()
    form, elements = _parse_header(header)
    vertex = next((element for element in elements if element.name == "vertex"), None)
    if vertex is None or not {"x", "y", "z"} <= vertex.properties.keys():
        raise ValueError(f"its header, to line {len(header)}, has no vertex with x, y and z")
    if any(len(types) > 1 for types in vertex.properties.values()):
        raise ValueError("its vertices have lists as properties; export them without")
    if form == "ascii":
        points = _from_text(data, len(header), elements, vertex)
    else:
        points = _from_binary(data, end.end(), elements, vertex)
    return Reading(points, scale="x, y, z")


def _parse_header(lines: list[bytes]) -> tuple[str, list[Element]]:
    form = ""
    elements: list[Element] = []
    for number, line in enumerate(lines[1:-1], 2):
        match line.decode(errors="replace").split():
            case [] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in ORDERS:
                form = name
            case ["element", name, count] if form and count.isdecimal():
                elements.append(Element(name, int(count)))
            case ["property", "list", *types, name] | ["property", *types, name] if (
                elements and len(types) in (1, 2) and set(types) <= TYPES.keys()
            ):
                dtypes = [np.dtype(ORDERS[form] + np.dtype(TYPES[each]).char) for each in types]
                elements[-1].properties[name] = dtypes
            case _:
                raise ValueError(f"line {number} does not belong in a PLY header; repair it")
    return form, elements


def _from_text(data: bytes, start: int, elements: list[Element], vertex: Element) -> Floats:
    lines = data.splitlines()
    filled = [at for at in range(start, len(lines)) if lines[at].strip()]
    promised = sum(element.count for element in elements)
    if len(filled) < promised:
        raise cut_short(len(lines), f"its header promises {promised:,} rows")
    if len(filled) > promised:
        raise ValueError(
            f"line {filled[promised] + 1} is past the {promised:,} rows that the header "
            "promises; correct its counts"
        )
    earlier = sum(element.count for element in elements[: elements.index(vertex)])
    rows = filled[earlier : earlier + vertex.count]
    columns = [list(vertex.properties).index(axis) for axis in "xyz"]
    cells = []
    for at in rows:
        row = lines[at].split()
        if len(row) != len(vertex.properties):
            raise ValueError(
                f"line {at + 1} has {len(row)} values, and a vertex has "
                f"{len(vertex.properties)}; repair it, or the header"
            )
        cells += [row[column] for column in columns]
    check_last_number(cells, data, len(lines))
    return as_points(cells, lambda point: rows[point] + 1)


def _from_binary(data: bytes, at: int, elements: list[Element], vertex: Element) -> Floats:
    starts = {}
    for element in elements:
        starts[element.name], at = at, _end_of(element, data, at)
        if at > len(data):
            raise ValueError(
                f"it is cut short at byte {len(data):,}, within the {element.count:,} rows of "
                f"{element.name!r}. Copy or export the file again"
            )
    if data[at:].strip():
        raise ValueError(
            f"it goes on past byte {at:,}, where its header says that it ends; export it again"
        )
    row = np.dtype([(name, dtype) for name, (dtype,) in vertex.properties.items()])
    table = np.frombuffer(data, row, vertex.count, starts["vertex"])
    with np.errstate(invalid="ignore"):
        points = np.column_stack([table[axis].astype(float) for axis in "xyz"])
    bad = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if bad.size:
        raise ValueError(f"vertex {bad[0]} is {points[bad[0]].tolist()}; remove or repair it")
    return points


def _end_of(element: Element, data: bytes, at: int) -> int:
    """Find where a binary table ends. That is past the data if they are cut short."""
    sizes = [[dtype.itemsize for dtype in types] for types in element.properties.values()]
    if all(len(size) == 1 for size in sizes):
        return at + element.count * sum(size for (size,) in sizes)
    big = any(dtype.str[0] == ">" for types in element.properties.values() for dtype in types)
    for _ in range(element.count):
        for size in sizes:
            if len(size) == 2:
                at += size[1] * int.from_bytes(data[at : at + size[0]], "big" if big else "little")
            at += size[0]
        if at > len(data):
            break
    return at
