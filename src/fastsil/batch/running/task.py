"""The work that a thread or a remote worker does: from some units to their rows."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.facts.measures import turns
from fastsil.batch.recipe import Recipe, Views
from fastsil.batch.remarks import NO_REMARK, Remarks
from fastsil.batch.running.heap import reusing_memory
from fastsil.batch.units import any_sized, naming_unit
from fastsil.core.bars import Floats
from fastsil.core.threads import allowing_threads

Indexes = NDArray[np.intp]

# A run is the units of one kernel call: few enough that it ends soon and their bars stay in cache.
RUN_BYTES = 1 << 20
RUN_SECONDS = 0.05
PATIENCE = 0.6  # seconds, after which a task hands back its remaining units


class Run(NamedTuple):
    """The bars of some of a task's units, from the place `first` on."""

    first: int
    length: int
    views: Views
    outcomes: Sequence[Any] | None  # if they had to be loaded, and are wanted again


class Found(NamedTuple):
    runs: list[Run]
    remarks: Remarks


@dataclass(frozen=True, eq=False)
class Task:
    """Some units to compute. `indexes` are their places in the whole batch."""

    recipe: Recipe
    units: Any
    indexes: Indexes
    first_run: int  # units; later runs are sized by how long the earlier ones took
    local: bool
    total: int | None = None  # the units in the batch
    keep_bars: bool = False
    keep_outcomes: bool = False
    found: Found | None = None
    threads: int = 1  # that the filtration may use within a unit


@dataclass(eq=False)
class Result:
    """Rows for the first `done` units of a task. `errors` is keyed by place in the task."""

    rows: Floats
    done: int = 0
    seconds: float = 0
    errors: dict[int, Exception] = field(default_factory=dict)
    found: Found = field(default_factory=lambda: Found([], {}))


def compute_chunk(task: Task) -> Result:
    result = Result(np.empty((len(task.units), task.recipe.width)))
    if task.found is not None:
        with contextlib.suppress(Exception):  # the plain route below finds the unit at fault
            return _from_bars(task, task.found, result)
    start = time.perf_counter()
    with reusing_memory(), allowing_threads(task.threads):
        for first, outcomes in _runs(task, result, start):
            _compute(task, result, first, outcomes)
    result.rows = result.rows[: result.done]
    result.seconds = time.perf_counter() - start
    return result


def _from_bars(task: Task, found: Found, result: Result) -> Result:
    recipe = task.recipe
    for first, count, views, outcomes in found.runs:
        own = slice(first, first + count)
        recipe.fill(result.rows[own], outcomes or task.units[own], views)
    result.done, result.found = len(task.units), Found([], found.remarks)
    return result


def _runs(task: Task, result: Result, start: float) -> Iterator[tuple[int, Any]]:
    """Yield runs of loaded outcomes, each with its place, until all are done or time is up."""
    units, total = task.units, len(task.units)
    loading = task.recipe.must_load(units)
    deadline, longest = start + PATIENCE, task.first_run
    unsized = not (loading or isinstance(units, np.ndarray) or any_sized(units))
    while result.done < total and (not result.done or time.perf_counter() < deadline):
        first, stop = result.done, min(total, result.done + longest)
        outcomes: Any
        if isinstance(units, np.ndarray) and not loading:
            result.done = min(stop, first + max(1, RUN_BYTES * total // max(1, units.nbytes)))
            outcomes = units[first : result.done]
        elif unsized:
            result.done, outcomes = stop, units[first:stop]
        else:
            outcomes, size = [], 0
            for place in range(first, stop):
                try:
                    unit = _load(task, result, place) if loading else units[place]
                except Exception as error:
                    _record(task, result, place, error)
                    break
                outcomes.append(unit)
                size += getattr(unit, "nbytes", 0)
                if size >= RUN_BYTES or (loading and time.perf_counter() > deadline):
                    break
            result.done = place + 1
        if len(outcomes):
            yield first, outcomes
        elapsed = max(time.perf_counter() - start, RUN_SECONDS / 256)
        longest = max(1, int(result.done * RUN_SECONDS / elapsed))


def _load(task: Task, result: Result, place: int) -> Any:
    turn = turns(task.indexes.item(place), task.total)
    reading, result.found.remarks[place] = task.recipe.load(task.units[place], turn)
    return reading.outcome


def _compute(task: Task, result: Result, first: int, outcomes: Sequence[Any]) -> None:
    """Fill the rows of a run. If it fails, halve it until the units at fault stand alone."""
    count = len(outcomes)
    try:
        views = task.recipe.bars(outcomes)
        task.recipe.fill(result.rows[first : first + count], outcomes, views)
    except Exception as error:
        if count == 1:
            _record(task, result, first, error)
            return
    else:
        runs, remarks = result.found
        for place in (first + task.recipe.two_valued(views)).tolist():
            remarks[place] = remarks.get(place, NO_REMARK)._replace(two_valued=True)
        if task.keep_bars:
            runs.append(Run(first, count, views, outcomes if task.keep_outcomes else None))
        return
    _compute(task, result, first, outcomes[: count // 2])
    _compute(task, result, first + count // 2, outcomes[count // 2 :])


def _record(task: Task, result: Result, place: int, error: Exception) -> None:
    named = naming_unit(error, task.indexes[place], task.units[place])
    if task.local and not result.errors:  # a traceback holds outcomes, and may not pickle
        named.__cause__ = error
    result.errors[place] = named
