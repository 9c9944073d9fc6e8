"""One pass over the units: cut them into tasks, keep a few in flight, gather the rows."""

import contextlib
import math
import os
import queue
import time
from collections import deque
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fastsil.batch.facts.measures import turns
from fastsil.batch.remarks import among
from fastsil.batch.running.kept import Kept
from fastsil.batch.running.output import Output
from fastsil.batch.running.sources import Source
from fastsil.batch.running.stored import renewed
from fastsil.batch.running.task import RUN_SECONDS, Found, Indexes, Result, Task
from fastsil.batch.running.workers import Workers
from fastsil.batch.store.chunks import Store
from fastsil.batch.store.keys import Keys, still_valid, unit_keys
from fastsil.batch.units import any_to_load

if TYPE_CHECKING:
    from concurrent.futures import Future

TASK_BYTES = 4 << 20  # at most this much of outcomes, and of rows, in a task of several units
FIRST_TASK = 256  # units, before any has been timed


class Block(NamedTuple):
    """Some units, their places in the batch and, with a store, their keys."""

    units: Any
    indexes: Indexes
    keys: Keys | None

    def part(self, which: slice | Indexes) -> Self:
        if isinstance(which, slice) or isinstance(self.units, np.ndarray):
            units = self.units[which]
        else:
            units = [self.units[place] for place in which]
        return type(self)(
            units, self.indexes[which], None if self.keys is None else self.keys[which]
        )


class Pass:
    """The state of a pass. Only the calling thread touches it, the source and the store."""

    def __init__(
        self,
        source: Source,
        output: Output,
        workers: Workers,
        store: Store | None,
        kept: Kept,
        skip_errors: bool,
    ) -> None:
        self.source, self.output, self.workers, self.store = source, output, workers, store
        self.kept, self.skip_errors = kept, skip_errors
        self.kept_starts = deque(sorted(kept.blocks))
        self.n_read, self.exhausted = 0, False
        self.backlog: deque[Block] = deque()
        self.in_flight: dict[Future[Result], Block] = {}
        self.finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
        self.errors: dict[int, Exception] = {}
        self.n_workers, self.counted_at = workers.count(), time.monotonic()
        self.most_units = max(1, TASK_BYTES // (8 * max(1, output.recipe.width)))
        self.rate, self.bytes_allowed = 0.0, float(TASK_BYTES)  # the rate is in units a second
        # A stream of unknown length may be a few slow units, which must not all go to one worker.
        self.units_allowed = 1 if source.total is None else min(FIRST_TASK, self.most_units)
        self.look_ahead = 0  # units to look up at once, while the store has the answers
        self.started = False

    def run(self) -> int:
        """Fill the output and return the number of units, or raise the first unit's error."""
        try:
            while self.in_flight or self._has_more():
                if self._has_more() and self.finished.empty() and self._has_room():
                    self._hand_out()
                else:
                    self._gather()
                if self.store is not None:
                    self.store.flush_if_due()
        finally:
            for future in self.in_flight:
                with contextlib.suppress(Exception):  # the cluster may be gone
                    future.cancel()
            if self.store is not None:
                self.store.save_amended()
                self.store.flush()
        if self.errors:
            raise self.errors[min(self.errors)]
        return self.n_read

    def _has_more(self) -> bool:
        if self.errors:  # go on only with earlier units, so that the same one is always named
            self.backlog = deque(b for b in self.backlog if b.indexes[0] < min(self.errors))
        return bool(self.backlog) or not (self.exhausted or self.errors)

    def _has_room(self) -> bool:
        if time.monotonic() > self.counted_at + 2:
            self.n_workers, self.counted_at = self.workers.count(), time.monotonic()
        return len(self.in_flight) < 2 * self.n_workers

    def _task_size(self) -> int:
        size = self.units_allowed
        if self.source.total is not None:  # shrink towards the end, so that all finish together
            left = self.source.total - self.n_read + sum(len(b.units) for b in self.backlog)
            share = left / (2 * self.n_workers) if self.n_workers > 1 else left
            size = min(size, math.ceil(max(share, self.rate * self.workers.shortest_task)))
        return max(1, size)

    def _hand_out(self) -> None:
        if self.backlog:
            size, block = self._task_size(), self.backlog.popleft()
            if len(block.units) > 1.5 * size:  # a sliver is not worth a task of its own
                self.backlog.appendleft(block.part(slice(size, None)))
                block = block.part(slice(size))
            self._submit(block, None)
        else:
            self._read()

    def _read(self) -> None:
        first, keys, bars = self.n_read, None, None
        count, max_bytes = max(self._task_size(), self.look_ahead), self.bytes_allowed
        if self.kept_starts and self.kept_starts[0] == first:
            count, keys, bars = self.kept.pop(self.kept_starts.popleft())
            max_bytes = math.inf
        elif self.kept_starts:
            count = min(count, self.kept_starts[0] - first)
        try:
            units = self.source.take(count, max_bytes)
        except Exception as error:  # let the tasks in flight finish, and keep their work
            self.errors[first] = error
            return
        self.n_read += len(units)
        if not len(units):
            self.exhausted = True
            return
        block = Block(units, np.arange(first, self.n_read), None)
        if self.store is not None:
            block = block._replace(keys=unit_keys(units, self.output.recipe.filtration))
            block = self._not_stored(block, self.store)
        if bars and len(block.units) == count and np.array_equal(block.keys, keys):  # type: ignore[arg-type]
            self._submit(block, bars)
        elif len(block.units):
            self.backlog.append(block)

    def _not_stored(self, block: Block, store: Store) -> Block:
        assert block.keys is not None
        found, rows, remarks = store.find(block.keys)
        turn = turns(block.indexes, self.output.expected)
        fresh, corrected = renewed(self.output.recipe, block.units, turn, found, remarks)
        store.amend(block.keys[list(fresh)], list(fresh.values()))
        remarks |= fresh
        if corrected:
            rows = rows[~np.isin(np.flatnonzero(found), corrected)]
            found[corrected] = False
        self.output.put(block.indexes[found], rows)
        if len(rows):
            places = np.flatnonzero(found)
            answered = block if found.all() else block.part(places)
            self.output.note(answered.indexes, answered.units, among(remarks, places))
        self.look_ahead = min(8 * len(rows), self.most_units)
        return block.part(np.flatnonzero(~found)) if len(rows) else block

    def _submit(self, block: Block, bars: Found | None) -> None:
        recipe, local, units = self.output.recipe, self.workers.local, block.units
        if not self.started:  # no sooner, since a finished store needs nothing compiled
            recipe.try_summaries()
            self.started = True
        if not local and any_to_load(units):  # workers have their own working directories
            from fastsil.batch import disk

            here = os.getcwd()
            units = [disk.anchored(unit, here) for unit in units]
        total, surveying = self.source.total, not (recipe.summaries or recipe.counting)
        task = Task(
            recipe,
            units,
            block.indexes,
            first_run=max(1, int(self.rate * RUN_SECONDS)),
            local=local,
            total=self.output.expected,
            keep_bars=self.output.diagrams is not None
            or (local and surveying and self.kept.has_room),
            keep_outcomes=self.kept.with_outcomes and recipe.must_load(units),
            found=bars,
            threads=max(1, self.n_workers // total) if local and total else 1,
        )
        future = self.workers.submit(task)
        self.in_flight[future] = block
        future.add_done_callback(self.finished.put)

    def _gather(self) -> None:
        try:
            future = self.finished.get(timeout=0.1)  # an endless wait is deaf to Ctrl-C on Windows
        except queue.Empty:
            return
        block = self.in_flight.pop(future)
        try:
            result = future.result()
        except Exception as error:
            first, last = block.indexes[[0, -1]]
            error.add_note(f"The executor failed while it had units {first} to {last}.")
            self.errors[int(first)] = error
            return
        if result.done < len(block.units):
            self.backlog.appendleft(block.part(slice(result.done, None)))
            block = block.part(slice(result.done))
        if result.seconds:
            self._set_pace(block, result.seconds)
        rows, remarks = result.rows, result.found.remarks
        if self.output.diagrams is not None:
            self.output.take_bars(block.indexes, result.found)
        elif result.found.runs and not result.errors:
            self.kept.offer(block.indexes, block.keys, result.found)
        if result.errors:
            self._note_errors(block, result.errors)
            good = np.delete(np.arange(result.done), list(result.errors))
            block, rows, remarks = block.part(good), rows[good], among(remarks, good)
        self.output.put(block.indexes, rows)
        if self.store is not None and block.keys is not None:
            valid = still_valid(block.keys, block.units, self.output.recipe.filtration)
            self.store.add(block.keys, rows, remarks, valid)
        self.output.note(block.indexes, block.units, remarks)

    def _note_errors(self, block: Block, errors: dict[int, Exception]) -> None:
        for place, error in errors.items():
            index = int(block.indexes[place])
            if isinstance(error, ImportError | MemoryError):  # the machine's fault, not the unit's
                self.errors[index] = error
            elif self.skip_errors:
                self.output.skip(index, vars(error)["reason"])
            else:
                self.errors[index] = error

    def _set_pace(self, block: Block, seconds: float) -> None:
        """Size the next tasks by the last, in bytes too, since later units may be larger."""
        count = len(block.units)
        growth = min(self.workers.usual_task / seconds, 256)
        self.rate = count / seconds
        self.units_allowed = min(max(1, int(count * growth)), self.most_units)
        size = count * getattr(block.units[-1], "nbytes", 0)
        self.bytes_allowed = min(2 * size * growth or TASK_BYTES, TASK_BYTES)
