"""Points in the files of chemistry and of scanners: PDB, mmCIF, molecular XYZ and meshes."""

import re

from fastsil.core.reading import Reading
from fastsil.readers.points.atoms import read_mmcif, read_pdb
from fastsil.readers.points.meshes import read_obj, read_off, read_stl
from fastsil.readers.points.ply import read_ply
from fastsil.readers.points.xyz import is_molecular, read_xyz

READERS = {
    ".pdb": read_pdb,
    ".ent": read_pdb,
    ".cif": read_mmcif,
    ".mmcif": read_mmcif,
    ".xyz": read_xyz,
    ".extxyz": read_xyz,
    ".ply": read_ply,
    ".off": read_off,
    ".obj": read_obj,
    ".stl": read_stl,
}


def suffix_of(path: str) -> str:
    # The archive numbers the files of biological assemblies .pdb1, .pdb2 and so on.
    suffix = re.search(r"(\.[a-z]+)((?<=pdb)\d+)?$", path.lower().removesuffix(".gz"))
    return suffix[1] if suffix else ""


def read_structure(path: str, data: bytes) -> Reading | None:
    """Read the points of a structure, of shape (m, 3).

    Returns None for a file of another suffix, and for an ``.xyz`` of plain columns of numbers.
    """
    suffix, data = suffix_of(path), data.removeprefix(b"\xef\xbb\xbf")
    if re.match(rb"C?N?OFF\s+(#.*+\s++)*+\d+ +\d+ +\d+\s", data[:4096]):
        suffix = ".off"
    if suffix not in READERS or (suffix == ".xyz" and not is_molecular(data)):
        return None
    return READERS[suffix](data)
