"""What the pass for the default grid leaves to the pass for the curves."""

import contextlib
import pickle
from collections.abc import Iterator
from typing import IO, Any

from fastsil.batch.running.task import Found, Indexes
from fastsil.batch.store.keys import Keys

KEPT_BYTES = 128 << 20  # in memory
SPILLED_BYTES = 4 << 30  # in a temporary file, and at most a quarter of its disk's free space


class Kept:
    """Blocks of bars by their first unit, so that no file is read twice while there is room.

    Euler curves need the outcomes too.
    """

    def __init__(self, with_outcomes: bool = False) -> None:
        self.with_outcomes = with_outcomes
        self.blocks: dict[int, tuple[int, Keys | None, Found | int]] = {}
        self.size, self.room = 0, SPILLED_BYTES
        self.file: IO[bytes] | None = None

    @property
    def has_room(self) -> bool:
        return self.size < KEPT_BYTES or self.room > 0

    def offer(self, indexes: Indexes, keys: Keys | None, found: Found) -> None:
        first, count = int(indexes[0]), len(indexes)
        if indexes[-1] != first + count - 1:
            return
        if self.size < KEPT_BYTES:
            self.size += sum(map(_held_bytes, _arrays(found)))
            self.blocks[first] = count, keys, found
        elif self.room > 0:
            try:
                self.blocks[first] = count, keys, self._spill(found)
            except Exception:  # a full disk, or an outcome that does not pickle: compute again
                self.room = 0

    def pop(self, first: int) -> tuple[int, Keys | None, Found]:
        count, keys, found = self.blocks.pop(first)
        if isinstance(found, Found):
            return count, keys, found
        assert self.file is not None
        self.file.seek(found)
        return count, keys, pickle.load(self.file)

    def close(self) -> None:
        if self.file is not None:
            with contextlib.suppress(OSError):
                self.file.close()

    def _spill(self, found: Found) -> int:
        if self.file is None:
            import shutil
            import tempfile

            self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self.room = min(self.room, shutil.disk_usage(tempfile.gettempdir()).free // 4)
        start, data = self.file.tell(), pickle.dumps(found, pickle.HIGHEST_PROTOCOL)
        if self.file.write(data) != len(data):
            raise OSError("the disk is full")
        self.room -= len(data)
        return start


def _arrays(found: Found) -> Iterator[Any]:
    for run in found.runs:
        yield from run.outcomes or ()
        yield from (array for view in run.views for bars in view.values() for array in bars)


def _held_bytes(array: Any) -> int:
    """A slice keeps the whole of its buffer alive."""
    own: int = getattr(array, "nbytes", 0)
    return max(own, getattr(getattr(array, "base", None), "nbytes", 0)) + 200
