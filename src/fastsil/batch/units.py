"""One unit as the caller gave it: an outcome, a path, or a lazy object that loads an outcome."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

PATHS = (str, os.PathLike)


def is_lazy(unit: Any) -> bool:
    """A lazy unit has ``load()``, the ``paths`` that it reads, and every setting in its repr."""
    return hasattr(unit, "load") and hasattr(unit, "paths")


def on_disk(unit: Any) -> bool:
    return type(unit) is not np.ndarray and (isinstance(unit, PATHS) or is_lazy(unit))


def any_to_load(units: Sequence[Any]) -> bool:
    if isinstance(units, np.ndarray):
        return False
    one_of_each_type = dict(zip(map(type, units), units, strict=True)).values()
    return any(map(on_disk, one_of_each_type))


def any_sized(units: Sequence[Any]) -> bool:
    """Whether some unit has ``nbytes``. It is quicker to ask each type than each unit."""
    return any(hasattr(kind, "nbytes") for kind in set(map(type, units)))


def paths_of(unit: Any) -> list[str]:
    return list(
        map(str, [unit] if isinstance(unit, PATHS) else unit.paths if is_lazy(unit) else [])
    )


def naming_unit(error: Exception, index: int, unit: Any) -> Exception:
    """Restate an error with the unit's name, in a built-in type that any process can unpickle.

    For callers with names of their own, it has the index as `unit`, and the rest as `reason`.
    """
    reason = str(error) or type(error).__name__
    unsaid = ", ".join(path for path in paths_of(unit) if path not in reason)
    kinds = FileNotFoundError, PermissionError, OSError, MemoryError, ImportError, TypeError
    kind = next((kind for kind in kinds if isinstance(error, kind)), ValueError)
    if not isinstance(error, kind):
        reason = f"{type(error).__name__}: {reason}"
    named = kind(f"unit {index} ({unsaid}): {reason}" if unsaid else f"unit {index}: {reason}")
    vars(named).update(unit=int(index), reason=f"({unsaid}): {reason}" if unsaid else reason)
    return named
