"""Points in the files of chemistry and of scanners: PDB, mmCIF, molecular XYZ and PLY."""

import contextlib
import gzip
import re
import zlib

from fastsil.core.reading import Reading
from fastsil.readers.errors import naming
from fastsil.readers.points.atoms import read_mmcif, read_pdb
from fastsil.readers.points.ply import read_ply
from fastsil.readers.points.xyz import is_molecular, read_xyz

MAX_BYTES = 2**30
READERS = {
    ".pdb": read_pdb,
    ".ent": read_pdb,
    ".cif": read_mmcif,
    ".mmcif": read_mmcif,
    ".xyz": read_xyz,
    ".extxyz": read_xyz,
    ".ply": read_ply,
}
SUFFIXES = tuple(suffix + packed for suffix in READERS for packed in ("", ".gz"))


def read_structure(path: str) -> Reading | None:
    """Read the points of a structure, of shape (m, 3). Errors name the file.

    Returns None for a file of another suffix, and for an ``.xyz`` of plain columns of numbers.
    """
    # The archive numbers the files of biological assemblies .pdb1, .pdb2 and so on.
    suffix = re.search(r"(\.[a-z]+)((?<=pdb)\d+)?$", path.lower().removesuffix(".gz"))
    if suffix is None or suffix[1] not in READERS:
        return None
    with naming(path):
        data = _contents(path).removeprefix(b"\xef\xbb\xbf")
        if suffix[1] == ".xyz" and not is_molecular(data):
            return None
        return READERS[suffix[1]](data)


def _contents(path: str) -> bytes:
    data = bytearray()
    with open(path, "rb") as file:
        packed = file.peek(2)[:2] == b"\x1f\x8b"
        with gzip.open(file) if packed else contextlib.nullcontext(file) as stream:
            try:
                while len(data) <= MAX_BYTES and (block := stream.read1(2**20)):
                    data += block
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                line = data.count(b"\n") + 1
                raise ValueError(
                    f"its compression is damaged or cut short by line {line}; copy the file again"
                ) from error
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is over the limit of {MAX_BYTES:,} bytes; take a subsample")
    return bytes(data)
