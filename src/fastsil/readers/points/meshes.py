"""The vertices of OFF, OBJ and STL meshes, by trimesh."""

import io
import re
from typing import Any

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.extras import require
from fastsil.core.reading import Reading

DAMAGED = "it is damaged or cut short ({}); copy or export the mesh again"


def read_off(data: bytes) -> Reading:
    """The keyword is optional, and its prefixes name what follows each vertex's position."""
    text = re.sub(rb"#.*", b"", data).lstrip()
    if re.match(rb"\w*[4n]OFF|\w*OFF\s+BINARY", text):
        raise ValueError("it is an OFF file that is binary, or not in 3-D; export it as PLY")
    text = re.sub(rb"^(ST)?C?N?OFF", b"", text).strip()
    # Where a line is lost, trimesh takes a face for a vertex. Edges are seldom listed.
    counts, *rows = [line for line in text.splitlines() if line.strip()] or [b""]
    stated = [int(count) for count in re.findall(rb"\d{1,18}", counts)]
    if not sum(stated[:2]) <= len(rows) <= sum(stated):
        raise ValueError(
            DAMAGED.format(f"its header counts {sum(stated[:2]):,} rows, and {len(rows):,} follow")
        )
    return _checked(_vertices("off", b"OFF\n" + text))


def read_obj(data: bytes) -> Reading:
    """Given the faces too, trimesh would drop, copy and reorder vertices to suit them."""
    lines = re.findall(rb"[\r\n][ \t]*v[ \t]([^\r\n#]*)", b"\n" + re.sub(rb"\\\r?\n", b" ", data))
    if not lines:
        raise ValueError(DAMAGED.format("it has no vertices"))
    return _checked(_vertices("obj", b"\nv ".join([b"", *lines]) + b"\n"))


def read_stl(data: bytes) -> Reading:
    """STL lists each triangle's corners, so a vertex is taken where it first occurs."""
    corners = _vertices("stl", data)
    if data.isascii() and len(corners) != len(re.findall(rb"(?i)\n\s*vertex\s", data)):
        raise ValueError(DAMAGED.format("some corners cannot be read"))
    first = np.unique((corners + 0.0).view("V24"), return_index=True)[1]  # -0 is 0
    return _checked(corners[np.sort(first)])


def _vertices(kind: str, data: bytes) -> Floats:
    library = require(f"trimesh.exchange.{kind}", "mesh", f"Reading {kind.upper()}")
    try:
        loaded: Any = getattr(library, f"load_{kind}")(io.BytesIO(data))
        parts = loaded["geometry"].values() if "geometry" in loaded else [loaded]
        return np.concatenate([part["vertices"] for part in parts], dtype=float)
    except (ValueError, LookupError, ImportError) as error:  # the last for bytes that are no text
        raise ValueError(DAMAGED.format(error)) from error


def _checked(points: Floats) -> Reading:
    if points.shape[1:] != (3,) or not np.isfinite(points).all():
        raise ValueError(DAMAGED.format("a vertex lacks three finite coordinates"))
    return Reading(points, scale="x, y, z")
