"""NRRD files, with attached or detached headers. Axes are (slice, row, column)."""

import os
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from fastsil.core.extras import require
from fastsil.readers.errors import AGAIN
from fastsil.readers.images import slicer
from fastsil.readers.images.geometry import Geometry, as_spacing, millimetres, regular
from fastsil.readers.images.header import Header
from fastsil.readers.images.pixels import (
    Notes,
    Pixels,
    check_size,
    from_channels,
    from_colour,
    from_grey,
    scale_of,
)
from fastsil.readers.images.raw import voxels_at

SIGNATURE = b"NRRD000"
SUFFIXES = (".nrrd", ".nhdr")
MAX_HEADER = 2**24
SPATIAL_KINDS = ("domain", "space", "???", "none")
COLOUR_KINDS = ("rgb-color", "rgba-color")
# The signs that turn a space's coordinates into LPS. Other spaces are taken as they are.
SIGNS = {
    **dict.fromkeys(["right-anterior-superior", "ras"], (-1, -1, 1)),
    **dict.fromkeys(["left-anterior-superior", "las"], (1, -1, 1)),
}
BYTES = {
    "char": 1, "8": 1, "short": 2, "16": 2, "long": 8, "64": 8, "double": 8, "float": 4, "int": 4,
}  # fmt: skip
BINARY = ("raw", "gzip", "gz", "bzip2", "bz2")
INDIRECT = ("data file", "datafile", "line skip", "lineskip", "byte skip", "byteskip")


def header(path: str, start: bytes) -> Header:
    fields, offset = _fields(path)
    sizes = tuple(int(n) for n in fields["sizes"])
    check_size(sizes)
    dtype = _dtype(fields)
    kinds = [kind.lower() for kind in fields.get("kinds", ["domain"] * len(sizes))]
    directions = _directions(fields, len(sizes))
    has_direction = [np.isfinite(direction).all() for direction in directions]
    in_space = has_direction if any(has_direction) else [kind in SPATIAL_KINDS for kind in kinds]
    axes = [axis for axis in range(len(sizes)) if in_space[axis] and kinds[axis] != "time"][:3]
    others = [axis for axis, n in enumerate(sizes) if axis not in axes and n > 1]
    if len(others) > 1 or not axes:
        raise ValueError(f"it has the sizes {sizes}; save one volume in a file")
    sides = tuple(sizes[axis] for axis in axes)
    shape = (sides[:2] if sides[2:] == (1,) else sides)[::-1]
    depth = sizes[others[0]] if others else 1
    is_colour = bool(others) and kinds[others[0]] in COLOUR_KINDS

    def decode(channel: int | None, notes: Notes) -> Pixels:
        if not all(map(os.path.isfile, data_files(path))):
            raise ValueError(f"its data file, {_data_file(fields)}, is missing")
        if fields["encoding"] in ("gzip", "gz") and fields.keys().isdisjoint(INDIRECT):
            voxels = voxels_at(path, offset, sizes[::-1], dtype, skip=0)()
        else:
            with open(path, "rb") as file:
                file.seek(offset)
                voxels = _library().read_data(fields, file, path, index_order="C")
        if not others:
            return from_grey(voxels.reshape(shape), channel)
        voxels = np.moveaxis(voxels, -1 - others[0], -1).reshape(*shape, depth)
        if is_colour:
            return from_colour(voxels, channel, notes)
        return from_channels(voxels, -1, channel, "volumes or components")

    if any(has_direction):
        units = [millimetres(unit or "mm") or np.nan for unit in fields.get("space units", [""])]
        steps = directions[axes][:, :3] * units[:3]
        lengths, geometry = np.linalg.norm(steps, axis=1), _geometry(fields, sides, steps, units)
    else:
        units = [millimetres(unit or "mm") or 0 for unit in fields.get("units", [""] * len(sizes))]
        lengths, geometry = (fields.get("spacings", np.zeros(len(sizes))) * units)[axes], None
    stated_units = "".join([*fields.get("space units", ()), *fields.get("units", ())])
    image = Header(
        "NRRD",
        shape,
        scale_of(dtype),
        decode,
        samples=depth if is_colour else 1,
        n_parts=1 if is_colour else depth,
        spacing=as_spacing(lengths[: len(shape)][::-1]),
        geometry=geometry,
        revision=0 if stated_units.isascii() else 2,
        newly_placed=geometry is not None and geometry.assumed,
    )
    return slicer.with_segments(image, fields)


def data_files(path: str) -> list[str]:
    name = _data_file(_fields(path)[0])
    return [os.path.join(os.path.dirname(path), name)] if name else []


def _library() -> Any:
    return require("nrrd", "nrrd", "Reading NRRD")


def _fields(path: str) -> tuple[dict[str, Any], int]:
    with open(path, "rb") as file:
        fields, offset = _library().read_header(_lines(file)), file.tell()
    if missing := [name for name in ("sizes", "type", "encoding") if name not in fields]:
        raise ValueError(f"it is damaged: its header has no field '{missing[0]}'")
    return fields, offset


def _lines(file: BinaryIO) -> Iterator[str]:
    """pynrrd would drop all that is not ASCII, and so make metres of µm."""
    while line := file.readline(MAX_HEADER):
        if file.tell() > MAX_HEADER:
            raise ValueError(f"it is damaged: its header has no end; {AGAIN}")
        try:
            yield line.decode()
        except UnicodeDecodeError:
            yield line.decode("latin-1")


def _data_file(fields: dict[str, Any]) -> str | None:
    name: str | None = fields.get("data file", fields.get("datafile"))
    if name and (name.startswith("LIST") or ("%" in name and " " in name)):
        raise ValueError("its voxels are spread over several files; save it as one .nrrd file")
    return name


def _directions(fields: dict[str, Any], n_axes: int) -> Pixels:
    """One row for each axis, of NaN where the axis does not run through space."""
    rows = list(fields.get("space directions", [None] * n_axes))
    width = max((len(row) for row in rows if row is not None), default=1)
    return np.array([[np.nan] * width if row is None else row for row in rows], dtype=float)


def _geometry(
    fields: dict[str, Any], sides: tuple[int, ...], steps: Pixels, units: list[float]
) -> Geometry | None:
    space = fields.get("space", "").lower().removesuffix("-time").removesuffix("t")
    signs = np.array(SIGNS.get(space, 1))
    origin = fields.get("space origin", np.zeros(steps.shape[1]))[:3] * units[:3]
    return regular(sides, origin * signs, steps * signs, assumed="space origin" not in fields)


def _dtype(fields: dict[str, Any]) -> np.dtype[Any]:
    """Types have C's names, such as "unsigned short int", "ushort" or "uint16_t"."""
    name = fields["type"].lower()
    size = next((size for word, size in BYTES.items() if word in name), None)
    if size is None or (size > 1 and "endian" not in fields and fields["encoding"] in BINARY):
        raise ValueError(f"its header does not say how its voxels, of type '{name}', are stored")
    kind = "f" if name in ("float", "double") else "u" if name.startswith("u") else "i"
    return np.dtype(f"{'>' if fields.get('endian') == 'big' else '<'}{kind}{size}")
