"""Checks of a batch's arguments, made before any work starts."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastsil.filtrations.base import Filtration
from fastsil.prepare.base import Step
from fastsil.summaries.base import Summary
from fastsil.summaries.euler import Euler


def check_filtration(filtration: Any) -> None:
    if not isinstance(filtration, Filtration):
        raise TypeError(
            "filtration must be one such as fs.Cubical(), or fs.Precomputed() for diagrams; "
            f"got {_misfit(filtration)}"
        )


def check_summaries(summary: Any, filtration: Filtration) -> tuple[Summary | Euler, ...]:
    several = isinstance(summary, Iterable) and not isinstance(summary, str)
    summaries = tuple(summary) if several else (summary,)
    if not summaries:
        raise ValueError("summary is an empty list; give at least one, such as fs.Silhouette()")
    for each in summaries:
        if not isinstance(each, Summary | Euler):
            raise TypeError(
                f"summary must be one such as fs.Silhouette(), or a list; got {_misfit(each)}"
            )
        if isinstance(each, Euler) and type(filtration)._euler is Filtration._euler:
            filtration._euler([], np.empty(0))  # raises now, rather than once for each unit
    return summaries


def check_steps(prepare: Any, filtration: Filtration) -> tuple[Any, ...]:
    if prepare is None:
        return ()
    several = isinstance(prepare, Iterable) and not isinstance(prepare, str)
    steps = tuple(prepare) if several else (prepare,)
    for step in steps:
        if isinstance(step, type) or not callable(step):
            raise TypeError(
                f"prepare must be a list of steps such as fs.Normalize(); got {_misfit(step)}"
            )
        if isinstance(step, Step) and filtration._takes in ("points", "graphs", "diagrams"):
            raise ValueError(
                f"{type(step).__name__} prepares images, and {type(filtration).__name__} takes "
                f"{filtration._takes}; leave prepare out, or use fs.Cubical()"
            )
    return steps


def check_out(out: Any, outcomes: Any) -> None:
    if out is None:
        return
    if not isinstance(out, str | os.PathLike) or os.path.isdir(out) or not os.fspath(out):
        raise ValueError(f'out must be the path of a file, such as "curves.npy"; got {out!r:.80}')
    mapped = outcomes.filename if isinstance(outcomes, np.memmap) else None
    if mapped and os.path.exists(out) and os.path.realpath(out) == os.path.realpath(mapped):
        raise ValueError(f"out is the file that holds the outcomes, {out}; name another")


def _misfit(value: Any) -> str:
    if isinstance(value, type):
        return f"the class itself. Write {value.__name__}(), with brackets"
    return f"{value!r:.80}"


def check_options(progress: Any, store: Any, on_error: Any) -> None:
    if progress not in (True, False, "auto"):
        raise ValueError(f'progress must be True, False or "auto"; got {progress!r}')
    if on_error not in ("raise", "skip"):
        raise ValueError(f'on_error must be "raise" or "skip"; got {on_error!r}')
    if store is not None and not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be the path of a folder; got {store!r}")
    if store is not None and (store == "" or "://" in os.fspath(store)):
        raise ValueError(f"store must be the path of a local or mounted folder; got {store!r}")
