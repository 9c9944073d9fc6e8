"""Keys that change whenever a unit does."""

import hashlib
import os
import sys
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.units import PATHS, any_to_load, is_lazy, reading_revision
from fastsil.core.fingerprint import KEY_BYTES, array_key, fingerprint
from fastsil.filtrations.base import Filtration
from fastsil.readers.image import files_of
from fastsil.readers.scan import Scan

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
            key, revisions = array_key(unit), (0, filtration._revision(unit))
        else:
            key = _content_key(unit, files)
            revisions = reading_revision(unit, filtration), filtration._revision(unit)
        return _digest(f"{key.hex()} {revisions[0]:d} {revisions[1]:d}") if any(revisions) else key
    except Exception:  # such a unit is never stored; if it is bad, computing it will say why
        return bytes(KEY_BYTES)


def _content_key(unit: Any, files: "_Files") -> bytes:
    if isinstance(unit, PATHS):
        return _digest(files.describe(unit))
    if not is_lazy(unit):
        return fingerprint(unit)
    text = "\n".join([_settings(unit), *map(files.describe, unit.paths)])
    if " object at 0x" in text:  # the default repr, which shows no settings
        text += fingerprint(unit).hex()
    return _digest(text)


def _settings(unit: Any) -> str:
    if not isinstance(unit, Scan):
        return repr(unit)
    # In the words of the first release's command, so that its stores still answer.
    image, mask = (path and os.fspath(path) for path in (unit.image, unit.mask))
    label = "" if unit.label is None else f" {unit.label!r}"
    return f"ImageFile(path={image!r}, channel={unit.channel!r}, mask={mask!r}){label}"


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode(errors="backslashreplace")).digest()[:KEY_BYTES]


class _Files:
    def __init__(self) -> None:
        self.here, self.newest = os.getcwd(), 0

    def describe(self, path: str | os.PathLike[str]) -> str:
        """Describe all the files that are read for a path, such as a folder's slices."""
        return "\n".join(map(self._describe_one, files_of(path)))

    def _describe_one(self, name: str) -> str:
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
