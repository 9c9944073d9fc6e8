"""Finished rows on disk, found again by their units' keys.

A store has a folder ``v1-RECIPE`` for each recipe, and in it chunks. A chunk is `MAGIC`, the
recipe's 16-byte digest, then records: a unit's 16-byte key and its row as little-endian float64.
Its name is the start of its SHA-256. So a chunk never changes, damage shows, and runs that share
a store need no lock. If its units have remarks, a JSON file ``NAME.remarks`` lies beside it.
"""

import contextlib
import hashlib
import itertools
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.facts.measures import Measures
from fastsil.batch.files import PARTIAL, replacing
from fastsil.batch.recipe import Recipe
from fastsil.batch.remarks import NO_REMARK, Remark, Remarks, among
from fastsil.batch.store.keys import Keys
from fastsil.batch.thinning import SUBSETS
from fastsil.core.bars import Floats
from fastsil.core.fingerprint import fingerprint
from fastsil.core.notice import Notice, as_notice

VERSION = 1
MAGIC = b"fastsil chunk %d\n" % VERSION
REMARKS_VERSION = 2
FIRST_RELEASE = "0.1.0"  # part of every recipe's digest
CHUNK_BYTES = 8 << 20
LONGEST_UNSAVED = 2.0  # seconds
ABANDONED_AFTER = 3600  # seconds, for the partial file of a run that was killed


def recipe_digest(recipe: Recipe) -> bytes:
    parts = [recipe.filtration, *recipe.summaries, *recipe.steps]
    if recipe.counting:
        parts.append("counts")
    if thinning := recipe.thinning:
        parts.append(["subsets", SUBSETS, thinning.count, thinning.by_type])
    if regions := recipe.regions:
        parts.append(["regions", tuple(regions.lattice), regions.sides, regions.atlas])
    # Our own code says when a result changes, in the units' keys. A user's subclass does not.
    foreign = [c for p in parts for c in type(p).__mro__ if c.__module__.split(".")[0] != "fastsil"]
    code = [f.__code__ for c in foreign for f in vars(c).values() if isinstance(f, FunctionType)]
    try:
        return fingerprint([FIRST_RELEASE, parts, code, recipe.grid])
    except Exception as error:
        raise ValueError(
            "store cannot tell when this filtration, summary or step changes, since part of it "
            f"cannot be read ({error}); let its functions use only numbers, arrays and functions"
        ) from error


class Store:
    """The rows of one recipe. The index in memory takes 16 bytes for each stored unit."""

    def __init__(self, root: str | os.PathLike[str], digest: bytes, width: int) -> None:
        self.folder = Path(root) / f"v{VERSION}-{digest.hex()}"
        self.header = MAGIC + digest
        self.record = np.dtype([("key", "<u8", (2,)), ("row", "<f8", (width,))])
        self.unsaved: list[bytes] = []
        self.unsaved_remarks: Remarks = {}
        self.n_unsaved = 0
        self.remarks: dict[int, list[Remark]] = {}  # of the chunks that have any, by record
        self.amended: set[int] = set()
        self.n_damaged = self.n_unidentified = 0
        self.opened_at = self.saved_at = time.monotonic()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OSError(
                error.errno, f"store must be a folder that can be written ({error.strerror})", root
            ) from None
        self.chunks: list[Path] = []
        prefixes = self._survey()
        self.starts = np.cumsum([0, *map(len, prefixes)])
        joined = np.concatenate([np.empty(0, "<u8"), *prefixes])
        # A unit that was computed again because its result was corrected is there twice.
        is_old = np.ones(len(joined), bool)
        for chunk, remarks in self.remarks.items():
            is_old[self.starts[chunk] : self.starts[chunk + 1]] = [not r.measures for r in remarks]
        self.places = np.argsort(joined) if is_old.all() else np.lexsort((is_old, joined))
        self.prefixes = joined[self.places]

    def _survey(self) -> list[NDArray[np.uint64]]:
        """List the sound chunks, remove the others, and return the first half of every key."""
        prefixes = []
        for path in sorted(self.folder.iterdir()):
            with contextlib.suppress(OSError):  # another run may be tidying too
                if path.suffix == PARTIAL and time.time() > path.stat().st_mtime + ABANDONED_AFTER:
                    path.unlink()
                if path.suffix != ".chunk":
                    continue
                data = path.read_bytes()
                whole = (len(data) - len(self.header)) % self.record.itemsize == 0
                sound = whole and data.startswith(self.header) and path.name == _name(data)
                if sound and self._open_remarks(path, len(data) - len(self.header)):
                    records = np.frombuffer(data, self.record, offset=len(self.header))
                    prefixes.append(records["key"][:, 0].copy())
                    self.chunks.append(path)
                else:
                    self.n_damaged += 1
                    path.unlink()
        return prefixes

    def _open_remarks(self, chunk: Path, n_bytes: int) -> bool:
        """Read the next chunk's remarks, and say whether they are sound."""
        try:
            saved = json.loads(chunk.with_suffix(".remarks").read_bytes())
            kinds = [_remark(*map(_tuples, each)) for each in saved["remarks"]]
            remarks = [kinds[kind] for kind in saved["records"]]
        except FileNotFoundError:
            return True
        except (LookupError, TypeError, ValueError):
            return False
        if len(remarks) * self.record.itemsize != n_bytes:
            return False
        self.remarks[len(self.chunks)] = remarks
        return True

    def find(self, keys: Keys) -> tuple[NDArray[np.bool_], Floats, Remarks]:
        """Say which units are stored, and return the rows of those, and the remarks by place."""
        if not len(self.prefixes):
            return np.zeros(len(keys), dtype=bool), np.empty((0, 0)), {}
        records = np.zeros(len(keys), self.record)
        at = np.searchsorted(self.prefixes, keys[:, 0]).clip(max=len(self.prefixes) - 1)
        wanted = np.flatnonzero(self.prefixes[at] == keys[:, 0])
        places, inverse = np.unique(self.places[at[wanted]], return_inverse=True)
        records[wanted] = self._read(places)[inverse]
        found = (records["key"] == keys).all(axis=1) & keys.any(axis=1)
        remarks: Remarks = {}
        if self.remarks:
            places = self.places[at[found]]
            chunks = np.searchsorted(self.starts, places, side="right") - 1
            where = np.column_stack([np.flatnonzero(found), chunks, places - self.starts[chunks]])
            remarks = {i: self.remarks[c][r] for i, c, r in where.tolist() if c in self.remarks}
        return found, records["row"][found], remarks

    def _read(self, places: NDArray[np.intp]) -> NDArray[np.void]:
        """Read records, each stretch of neighbours at once. One that has vanished stays zeros."""
        records = np.zeros(len(places), self.record)
        chunks = np.searchsorted(self.starts, places, side="right") - 1
        begins = np.flatnonzero(np.diff(places + chunks, prepend=-2) != 1)
        size = self.record.itemsize
        for first, stop in itertools.pairwise([*begins.tolist(), len(places)]):
            chunk = chunks[first]
            with contextlib.suppress(OSError), open(self.chunks[chunk], "rb") as file:
                file.seek(len(self.header) + size * (places[first] - self.starts[chunk]))
                data = file.read(size * (stop - first))
                if len(data) == size * (stop - first):
                    records[first:stop] = np.frombuffer(data, self.record)
        return records

    def add(self, keys: Keys, rows: Floats, remarks: Remarks, valid: NDArray[np.bool_]) -> None:
        records = np.empty(len(keys), self.record)
        records["key"], records["row"] = keys, rows
        self.n_unidentified += int(np.count_nonzero(~valid))
        if valid.any():
            self.unsaved.append(records[valid].tobytes())
            for place, remark in among(remarks, np.flatnonzero(valid)).items():
                self.unsaved_remarks[self.n_unsaved + place] = remark
            self.n_unsaved += int(np.count_nonzero(valid))

    def amend(self, keys: Keys, remarks: list[Remark]) -> None:
        """Give other remarks to units that `find` found. `save_amended` writes them."""
        places = self.places[np.searchsorted(self.prefixes, keys[:, 0])]
        chunks = np.searchsorted(self.starts, places, side="right") - 1
        for chunk, place, remark in zip(chunks.tolist(), places, remarks, strict=True):
            first, stop = self.starts[chunk : chunk + 2]
            if chunk not in self.remarks:
                self.remarks[chunk] = [NO_REMARK] * (stop - first)
            self.remarks[chunk][place - first] = remark
            self.amended.add(chunk)

    def save_amended(self) -> None:
        while self.amended:
            chunk = self.amended.pop()
            remarks, path = self.remarks[chunk], self.chunks[chunk].with_suffix(".remarks")
            # A store that cannot be written still answers.
            with contextlib.suppress(OSError), replacing(path, durable=False) as file:
                file.write(_encode(dict(enumerate(remarks)), len(remarks)))

    def flush_if_due(self) -> None:
        """A kill costs at most a tenth of the run so far, yet a long run makes few files."""
        now = time.monotonic()
        due = now - self.saved_at > min(LONGEST_UNSAVED, (now - self.opened_at) / 10)
        if due or sum(map(len, self.unsaved)) > CHUNK_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self.unsaved:
            return
        data, self.unsaved = b"".join([self.header, *self.unsaved]), []
        chunk = self.folder / _name(data)
        files = {chunk: data}
        if self.unsaved_remarks:  # first, so that no chunk is ever without them
            files = {chunk.with_suffix(".remarks"): _encode(self.unsaved_remarks, self.n_unsaved)}
            files[chunk] = data
        self.unsaved_remarks, self.n_unsaved = {}, 0
        try:
            for path, contents in files.items():
                # No wait for the disk: a file that a power cut tears is found to be damaged.
                with replacing(path, durable=False) as file:
                    file.write(contents)
        except OSError as error:
            error.add_note("The store keeps its earlier chunks. Once it can be written, run again.")
            raise
        self.saved_at = time.monotonic()

    def notices(self) -> Iterator[Notice]:
        if self.n_damaged:
            yield Notice(
                "store_damaged",
                f"{self.n_damaged} damaged chunk(s) in {self.folder} had to be computed again",
            )
        if self.n_unidentified:
            yield Notice(
                "not_stored",
                f"{self.n_unidentified} unit(s) were left out of the store: their files changed "
                "during the run or are not visible to this process, or they cannot be pickled",
            )


def _remark(scale: Any, spacing: Any, notes: Any, two_valued: bool, measures: Any = None) -> Remark:
    """Version 1 has text for notes, and no measures."""
    notices = tuple(as_notice(each) if isinstance(each, str) else Notice(**each) for each in notes)
    return Remark(scale, spacing, notices, two_valued, measures and Measures(*measures))


def _tuples(saved: Any) -> Any:
    return tuple(map(_tuples, saved)) if isinstance(saved, list) else saved


def _encode(remarks: Remarks, n_records: int) -> bytes:
    kinds: dict[Remark, int] = {}
    records = [kinds.setdefault(remarks.get(i, NO_REMARK), len(kinds)) for i in range(n_records)]
    saved = {"version": REMARKS_VERSION, "remarks": list(kinds), "records": records}
    return json.dumps(saved, separators=(",", ":"), default=vars).encode()


def _name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32] + ".chunk"
