"""Keys that change whenever a unit does."""

import hashlib
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.units import PATHS, any_to_load, on_disk
from fastsil.core.fingerprint import KEY_BYTES, array_key, fingerprint
from fastsil.filtrations.base import Filtration

Keys = NDArray[np.uint64]  # of shape (units, 2); zeros for a unit that cannot be identified
CLOCK_TICK_NS = 20_000_000  # file times advance in steps, of at most 10 ms on Linux


def unit_keys(units: Sequence[Any], filtration: Filtration) -> Keys:
    """Identify each unit. A file that is changed after this returns will get another key."""
    files = _Files()
    keys = b"".join([_unit_key(unit, filtration, files) for unit in units])
    # A second write within the clock tick of the first would leave the file's times as they are.
    wait = min(files.newest + CLOCK_TICK_NS - time.time_ns(), CLOCK_TICK_NS)
    if wait > 0:
        time.sleep(wait / 1e9)
    return np.frombuffer(keys, dtype="<u8").reshape(-1, 2)


def still_valid(keys: Keys, units: Sequence[Any], filtration: Filtration) -> NDArray[np.bool_]:
    """Say which units have a key, and have no file that changed while they were computed."""
    valid = keys.any(axis=1)
    if any_to_load(units):
        valid &= (unit_keys(units, filtration) == keys).all(axis=1)
    return np.asarray(valid)


def _unit_key(unit: Any, filtration: Filtration, files: "_Files") -> bytes:
    """A unit whose result was never corrected keeps the key that the first release gave it."""
    try:
        if type(unit) is np.ndarray and not unit.dtype.hasobject:
            key, reading = array_key(unit), 0
        elif on_disk(unit):
            key, reading = _disk_key(unit, filtration, files)
        else:
            key, reading = fingerprint(unit), 0
        bars = filtration._revision(unit)
        return _digest(f"{key.hex()} {reading:d} {bars:d}") if reading or bars else key
    except Exception:  # such a unit is never stored; if it is bad, computing it will say why
        return bytes(KEY_BYTES)


def _disk_key(unit: Any, filtration: Filtration, files: "_Files") -> tuple[bytes, int]:
    """Return a key for all the files that are read, such as a folder's, and their revision."""
    from fastsil.batch import disk

    lines, paths = ([], [unit]) if isinstance(unit, PATHS) else ([disk.settings(unit)], unit.paths)
    text = "\n".join(lines + [files.describe(name) for p in paths for name in disk.files_of(p)])
    if lines and " object at 0x" in text:  # the default repr, which shows no settings
        text += fingerprint(unit).hex()
    return _digest(text), disk.reading_revision(unit, filtration)


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()[:KEY_BYTES]


class _Files:
    def __init__(self) -> None:
        self.here, self.newest = os.getcwd(), 0

    def describe(self, name: str) -> str:
        """Programs can set a file's mtime but not its ctime, so that shows every write."""
        status = os.stat(name)
        changed = status.st_ctime_ns
        if not os.path.isabs(name):
            name = os.path.join(self.here, name)
        # Windows gives the time of creation, and file systems with coarse times (FAT) may too.
        if sys.platform == "win32" or changed % 10_000_000 == 0:
            with open(name, "rb") as file:
                return f"{name}\0{hashlib.file_digest(file, 'sha256').hexdigest()}"
        if changed > self.newest:
            self.newest = changed
        return f"{name}\0{status.st_size} {status.st_ino} {status.st_mtime_ns} {changed}"
