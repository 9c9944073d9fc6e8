"""The outcomes of a batch, read a few at a time."""

import contextlib
import itertools
import math
import mmap
import numbers
import pickle
import time
from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import IO, Any

import numpy as np

from fastsil.batch.units import PATHS, any_sized

PATIENCE = 0.1  # seconds for which a slow generator may hold up the units that it has yielded
SPOOL_BYTES = 32 << 20
STORAGE_CHUNK_BYTES = 256 << 20


class Stack:
    """An array whose first axis runs over units: in memory, memory-mapped, Zarr or HDF5."""

    def __init__(self, array: Any) -> None:
        self.array = array
        self.total: int | None = int(array.shape[0])
        itemsize = getattr(array.dtype, "itemsize", 8)
        self.unit_bytes = max(1, math.prod(array.shape[1:]) * itemsize)
        # Compressed storage is read in whole chunks of its own, or each would be unpacked often.
        chunks = getattr(array, "chunksize", None) or getattr(array, "chunks", None)
        step = chunks[0] if isinstance(chunks, tuple) and isinstance(chunks[0], int) else 1
        self.step = max(1, min(step, STORAGE_CHUNK_BYTES // self.unit_bytes))
        self.read = 0
        self.ahead: Any = []  # read, and not yet taken

    def take(self, count: int, max_bytes: float) -> Any:
        if count * self.unit_bytes > max_bytes:
            count = max(1, int(max_bytes // self.unit_bytes))
        missing = min(count - len(self.ahead), self.array.shape[0] - self.read)
        if missing > 0:
            stop = min(self.read + math.ceil(missing / self.step) * self.step, self.array.shape[0])
            fresh = self._read(self.read, stop)
            join = np.ma.concatenate if np.ma.isMaskedArray(fresh) else np.concatenate
            self.ahead = join([self.ahead, fresh]) if len(self.ahead) else fresh
            self.read = stop
        units, self.ahead = self.ahead[:count], self.ahead[count:]
        return units

    def _read(self, start: int, stop: int) -> Any:
        try:
            units = np.asanyarray(self.array[start:stop])
        except Exception as error:
            error.add_note(f"This arose in reading units {start} to {stop - 1} of the stack.")
            raise
        if isinstance(units, np.memmap) and units.mode != "c" and hasattr(mmap, "MADV_DONTNEED"):
            # Pages that were read would count as this process's memory until the map is closed.
            mapping, units = getattr(units, "_mmap", None), np.array(units)
            if mapping is not None:
                with contextlib.suppress(OSError):
                    mapping.madvise(mmap.MADV_DONTNEED)
        return units

    def peek(self, count: int) -> Any:
        return self._read(0, min(count, self.array.shape[0]))

    def rewind(self) -> None:
        self.read, self.ahead = 0, []


class Stream:
    """Any iterable of units. One that can be read only once is rewound from `spool`."""

    def __init__(self, outcomes: Any, spool: IO[bytes] | None) -> None:
        self.outcomes, self.spool = outcomes, spool
        self.spooled: IO[bytes] | None = None  # the spool, once it is complete
        self.units = iter(outcomes)
        self.total = len(outcomes) if isinstance(outcomes, Sized) else None
        self.produced = not isinstance(outcomes, list | tuple)
        self.sized = self.produced or any_sized(outcomes)
        self.error: Exception | None = None
        self.unpicklable: list[list[Any] | None] = []  # for each block; None if it is spooled

    def take(self, count: int, max_bytes: float) -> list[Any]:
        if self.error is not None:
            raise self.error
        if not self.sized:
            return list(itertools.islice(self.units, count))
        units, size, produced = [], 0, self.produced
        deadline = time.monotonic() + (PATIENCE if math.isfinite(max_bytes) else math.inf)
        try:
            for unit in itertools.islice(self.units, count):
                # A generator may fill one buffer again and again.
                units.append(unit.copy() if produced and isinstance(unit, np.ndarray) else unit)
                size += getattr(unit, "nbytes", 0)
                if size >= max_bytes or (produced and time.monotonic() > deadline):
                    break
        except Exception as error:
            if not units:
                raise
            self.error = error  # the units before it are still worth computing and storing
        if self.spool is not None and units:
            self._remember(self.spool, units)
        return units

    def peek(self, count: int) -> list[Any]:
        """Return the first units, which are still to be taken."""
        first = itertools.islice(self.units, count)
        units = [u.copy() if self.produced and isinstance(u, np.ndarray) else u for u in first]
        self.units = itertools.chain(units, self.units)
        return units

    def _remember(self, spool: IO[bytes], units: list[Any]) -> None:
        try:
            data = pickle.dumps(units, pickle.HIGHEST_PROTOCOL)
        except Exception:
            self.unpicklable.append(units)
            return
        try:
            spool.write(data)
        except OSError as error:
            error.add_note(
                "grid=None keeps a generator's outcomes in a temporary file; give a grid."
            )
            raise
        self.unpicklable.append(None)

    def rewind(self) -> None:
        if self.spool is not None:
            self.spooled, self.spool, self.produced = self.spool, None, False
        self.units = iter(self.outcomes) if self.spooled is None else self._replay(self.spooled)

    def _replay(self, spool: IO[bytes]) -> Iterator[Any]:
        spool.seek(0)
        for units in self.unpicklable:
            yield from pickle.load(spool) if units is None else units


Source = Stack | Stream


@contextlib.contextmanager
def opened(outcomes: Any, *, twice: bool) -> Iterator[Source]:
    """Check that `outcomes` is a batch, and yield a reader. `twice` lets it be rewound."""
    if _is_stack(outcomes):
        yield Stack(outcomes)
        return
    _check_iterable(outcomes)
    if twice and not isinstance(outcomes, Sequence | np.ndarray):
        import tempfile

        with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as spool:
            yield Stream(outcomes, spool)
    else:
        yield Stream(outcomes, None)


def _is_stack(outcomes: Any) -> bool:
    if not all(hasattr(outcomes, name) for name in ("shape", "dtype", "__getitem__")):
        return False
    of_numbers = getattr(outcomes.dtype, "kind", "f") not in "OUST"
    other = hasattr(outcomes, "iloc") or hasattr(outcomes, "tocsr")  # pandas, SciPy's sparse
    return of_numbers and len(outcomes.shape) > 0 and not other


def array_shape(outcomes: Any) -> tuple[int, ...] | None:
    """The shape of a stack or of a matrix written as lists, either of which may be one outcome."""
    if _is_stack(outcomes):
        return tuple(outcomes.shape)
    if not (isinstance(outcomes, list) and outcomes and isinstance(outcomes[0], list)):
        return None
    first = outcomes[0]
    even = all(isinstance(row, list) and len(row) == len(first) for row in outcomes)
    of_numbers = first and isinstance(first[0], numbers.Real)
    return (len(outcomes), len(first)) if even and of_numbers else None


def _check_iterable(outcomes: Any) -> None:
    kind = type(outcomes).__name__
    if isinstance(outcomes, (*PATHS, bytes)):
        advice = f"one path. Write [{outcomes!r}], or sorted(Path(folder).glob('*.png'))"
    elif isinstance(outcomes, set | frozenset):
        advice = "a set, whose order is arbitrary. Sort it"
    elif isinstance(outcomes, Mapping):
        advice = f"a {kind}. Pass its values, or put one outcome in a list"
    elif hasattr(outcomes, "tocsr"):
        advice = "one sparse matrix. For a graph, pass [fs.Graph.from_sparse(matrix)]"
    elif hasattr(outcomes, "columns"):
        advice = "a table. Pass one column of it, or table.to_numpy()"
    else:
        try:
            # Asking an iterable for a second iterator may start work, as a data loader does.
            if not hasattr(outcomes, "__iter__") or getattr(outcomes, "shape", None) == ():
                iter(outcomes)
            return
        except TypeError:
            advice = f"one {kind}. Put it in a list"
    raise TypeError(f"outcomes must be a batch, with one entry for each unit; got {advice}")
