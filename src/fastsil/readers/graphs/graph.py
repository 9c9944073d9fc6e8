"""Graphs with coordinates: traced trees in SWC files, and molecules in SDF and MOL files."""

import gzip
import os
import re
import warnings

from fastsil.core.graph import Graph
from fastsil.core.reading import Reading
from fastsil.readers.errors import naming
from fastsil.readers.graphs.molfile import parse_molfile
from fastsil.readers.graphs.swc import parse_swc

MAX_BYTES = 2**30
PARSERS = {".swc": parse_swc, ".eswc": parse_swc, ".sdf": parse_molfile, ".mol": parse_molfile}
GRAPH_SUFFIXES = tuple(suffix + packed for suffix in PARSERS for packed in ("", ".gz"))


def read_graph(path: str | os.PathLike[str]) -> Graph:
    """Read a `Graph` with coordinates from an SWC, SDF or MOL file, which may be gzipped.

    Nodes keep the file's order. In SWC a node's value is its straight distance from the root of
    its tree. An SDF or MOL file holds one molecule: every atom that it lists is a node, hydrogens
    too, with its atomic number as its value.

    Examples
    --------
    >>> import pathlib, tempfile, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "cell.swc").write_text("1 1 0 0 0 1 -1\\n2 3 3 4 0 1 1\\n")
    ...     fs.read_graph(f"{folder}/cell.swc").node_values.tolist()
    [0.0, 5.0]
    """
    reading = load_graph(path)
    for note in reading.notes:
        warnings.warn(f"{os.fspath(path)}: {note}", stacklevel=2)
    graph: Graph = reading.outcome
    return graph


def load_graph(path: str | os.PathLike[str]) -> Reading:
    """Read as `read_graph` does, and hand on its notes rather than warn of them."""
    name = os.fspath(path)
    with naming(name):
        data = _contents(name)
        suffix = os.path.splitext(name.lower().removesuffix(".gz"))[1]
        if suffix in PARSERS:
            return PARSERS[suffix](data)
        if re.search(rb"V[23]000\s*\n", data[:1000]):
            return parse_molfile(data)
        if re.match(rb"(\s*#.*\n)*\s*\d+\s+\d+(\s+[-+.\deE]+){4}\s+-1\s", data[:100_000]):
            return parse_swc(data)
        raise ValueError(
            "it is not an SWC, SDF or MOL file; convert it to one, or load it with NetworkX or "
            "RDKit and use fs.Graph.from_networkx or fs.Graph.from_rdkit"
        )


def _contents(name: str) -> bytes:
    """The file's text, unpacked, in an encoding that extends ASCII and with Unix line ends."""
    too_large = f"it is over the limit of {MAX_BYTES:,} bytes"
    if os.path.getsize(name) > MAX_BYTES:
        raise ValueError(too_large)
    with open(name, "rb") as file:
        data = file.read()
    if data.startswith(b"\x1f\x8b"):
        with gzip.open(name) as packed:
            data = packed.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError(too_large)
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removeprefix(b"\xef\xbb\xbf")
