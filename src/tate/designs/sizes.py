"""A design's effect on its units' sizes, beside that on their curves."""

import copy
import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import fastsil as fs

Design = TypeVar("Design", bound=Callable[..., Any])


def with_sizes(design: Design) -> Design:
    """Let a design's result make the same call on the sizes, when ``size_effect`` asks for it."""

    @functools.wraps(design)
    def call(curves: Any, *given: Any, **options: Any) -> Any:
        result = design(curves, *given, **options)
        if (sizes := size_curves(curves)) is not None:
            before = size_curves(options.get("baseline"))
            if "baseline" in options:
                options["baseline"] = before if before and before.labels == sizes.labels else None
            kept = {name: _snapshot(value) for name, value in options.items()}
            again = functools.partial(design, sizes, *map(_snapshot, given), **kept)
            vars(result)["_on_sizes"] = functools.cache(functools.partial(_quietly, again))
        return result

    return call  # type: ignore[return-value]


def size_curves(curves: Any) -> fs.Curves | None:
    """Return sizes, and the count of each type, as curves of one point. None unless they vary."""
    if not isinstance(curves, fs.Curves) or curves.sizes is None or "size" not in curves.metadata:
        return None
    name, unit = (curves.metadata["size"][key] for key in ("name", "unit"))
    columns = {f"{name} ({unit})" if unit else name: curves.sizes} | {
        f"number of points of type {fact.removeprefix('count ')}": column
        for fact, column in curves.facts.items()
        if fact.startswith("count ")
    }
    values = np.column_stack(list(columns.values()))
    known: Any = np.isfinite(values).all(axis=1)
    known[list(curves.failures)] = False
    if not known.any() or np.allclose(values[known], values[known.argmax()], 1e-9, 0):
        return None
    failures = dict.fromkeys(np.flatnonzero(~known).tolist(), "its size is not known")
    return fs.Curves(values[..., None], np.zeros(1), tuple(columns), failures)


def _snapshot(value: Any) -> Any:
    """The caller may write to an array after the call, as a simulation does."""
    return copy.copy(value) if hasattr(value, "shape") or isinstance(value, list) else value


def _quietly(call: Callable[[], Any]) -> Any:
    """The first call warned of the study's faults, and this result still lists them."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return call()
