"""The files of curves.

`Curves.save` writes an ``.npz`` archive: a JSON header, and arrays. ``compute_curves(out=)`` writes
the values as an ``.npy`` array, followed by such an archive of all the rest. NumPy ignores what
follows an array and a zip reader what precedes an archive, so either opens the file.
"""

import json
import os
from dataclasses import asdict
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fastsil.core.bars import Floats
from fastsil.core.channel import Channel
from fastsil.core.notice import Notice

FORMAT = "fastsil curves"
VERSION = 2
GROUPS = "facts", "regions"  # fields that are dictionaries of arrays
HEADER_BYTES = 128


def write_archive(file: BinaryIO, fields: dict[str, Any]) -> None:
    """Write the fields of a `Curves`, with or without its values."""
    header = {"format": FORMAT, "version": VERSION, "failures": list(fields["failures"].items())}
    header |= {name: fields[name] for name in ("labels", "metadata")}
    header |= {name: list(map(asdict, fields[name])) for name in ("channels", "notices")}
    arrays: dict[str, Any] = {name: fields[name] for name in ("grid", "values") if name in fields}
    for group in GROUPS:
        header[group] = list(fields[group])
        arrays |= {f"{group}{at}": each for at, each in enumerate(fields[group].values())}
    try:
        text = json.dumps(header)
    except (TypeError, ValueError) as error:
        raise ValueError(f"metadata must hold only what JSON can: {error}") from error
    np.savez(file, header=np.frombuffer(text.encode(), dtype=np.uint8), **arrays)


def read_archive(path: str | os.PathLike[str], make: Any) -> Any:
    """Return `make` of the fields in a file. Nothing in it is ever run as code."""
    from numpy.lib.npyio import NpzFile

    with open(path, "rb") as file:
        try:
            is_mapped = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
            archive: Any = NpzFile(file, allow_pickle=False)
            header = json.loads(archive["header"].tobytes())
            if header["format"] != FORMAT:
                raise ValueError(f"its format is {header['format']!r}")
            if header["version"] <= VERSION:
                groups = {
                    group: {name: archive[f"{group}{at}"] for at, name in enumerate(names)}
                    for group in GROUPS
                    for names in [header.get(group, ())]
                }
                return make(
                    np.load(path, mmap_mode="r") if is_mapped else archive["values"],
                    archive["grid"],
                    header["labels"],
                    dict(header["failures"]),
                    header["metadata"],
                    channels=tuple(Channel(**each) for each in header.get("channels", ())),
                    notices=tuple(Notice(**each) for each in header.get("notices", ())),
                    **groups,
                )
        except MemoryError:
            raise
        except Exception as error:  # a damaged archive fails in many ways
            raise ValueError(
                f"{path} is damaged, or is not a file that Curves.save wrote ({error})"
            ) from error
    raise ValueError(
        f"{path} has format version {header['version']}, and this fastsil reads up to "
        f"{VERSION}; upgrade fastsil"
    )


class RowsOnDisk:
    """Values that are written to a file by unit. Through a map, a full disk would be a crash."""

    def __init__(self, file: BinaryIO, shape: tuple[int, int]) -> None:
        self.file, self.shape = file, shape
        self.row_bytes = 8 * shape[0] * shape[1]

    def __setitem__(self, indexes: NDArray[np.intp], rows: Floats) -> None:
        cuts = np.flatnonzero(np.diff(indexes) != 1) + 1
        for first, run in zip(indexes[[0, *cuts]].tolist(), np.split(rows, cuts), strict=True):
            self.file.seek(HEADER_BYTES + first * self.row_bytes)
            self.file.write(np.ascontiguousarray(run, "<f8").data)

    def finish(self, n_units: int, fields: dict[str, Any]) -> None:
        described = {"descr": "<f8", "fortran_order": False, "shape": (n_units, *self.shape)}
        self.file.seek(0)
        npy.write_array_header_1_0(self.file, described)
        assert self.file.tell() == HEADER_BYTES
        self.file.seek(HEADER_BYTES + n_units * self.row_bytes)
        write_archive(self.file, fields)
