"""Graphs with coordinates: traced trees in SWC files, and molecules in SDF and MOL files."""

import os
import re
import warnings
from collections.abc import Iterable

from fastsil.core.graph import Graph
from fastsil.core.notice import Notice, as_warning
from fastsil.core.reading import Reading
from fastsil.readers.errors import naming
from fastsil.readers.graphs.molfile import parse_molfile
from fastsil.readers.graphs.swc import has_wide_soma, parse_swc
from fastsil.readers.text.encodings import as_utf8
from fastsil.readers.text.packing import stored_bytes, unpacked

PARSERS = {".swc": parse_swc, ".eswc": parse_swc, ".sdf": parse_molfile, ".mol": parse_molfile}
GRAPH_SUFFIXES = tuple(suffix + packed for suffix in PARSERS for packed in ("", ".gz"))


def read_graph(path: str | os.PathLike[str]) -> Graph:
    """Read a `Graph` with coordinates from an SWC, SDF or MOL file, which may be gzipped.

    Nodes keep the file's order. In SWC a node's value is its straight distance from the root of
    its tree, but the points of a soma share one value, and so make no branch. An SDF or MOL file
    holds one molecule: every atom that it lists is a node, hydrogens too, with its atomic number
    as its value.

    Examples
    --------
    >>> import pathlib, tempfile, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = pathlib.Path(folder, "cell.swc").write_text("1 1 0 0 0 1 -1\\n2 3 3 4 0 1 1\\n")
    ...     fs.read_graph(f"{folder}/cell.swc").node_values.tolist()
    [0.0, 5.0]
    """
    reading = load_graph(path)
    warn_with_name(reading.notes, os.fspath(path))
    graph: Graph = reading.outcome
    return graph


def warn_with_name(notes: Iterable[Notice], path: str) -> None:
    for note in notes:
        warning = as_warning(note)
        warning.args = (f"{path}: {note}",)
        vars(warning).update(reason=str(note), path=path)
        warnings.warn(warning, stacklevel=3)


def load_graph(path: str | os.PathLike[str]) -> Reading:
    """Read as `read_graph` does, and hand on its notes rather than warn of them."""
    name = os.fspath(path)
    with naming(name):
        return parse_graph(name, unpacked(stored_bytes(name)))


def revision(path: str | os.PathLike[str]) -> int:
    """Return 1 for a soma of several points, which 0.2.0 took for branches, and otherwise 0."""
    try:
        return int(has_wide_soma(as_utf8(unpacked(stored_bytes(path)))))
    except (OSError, ValueError):  # it is no tracing
        return 0


def parse_graph(name: str, data: bytes) -> Reading:
    data = as_utf8(data)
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
