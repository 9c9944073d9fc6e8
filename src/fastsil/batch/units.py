"""One unit as the caller gave it: an outcome, a path, or a lazy object that loads an outcome."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fastsil.filtrations.base import Filtration
from fastsil.readers.image import read_image
from fastsil.readers.points import read_points

PATHS = (str, os.PathLike)
READERS: dict[str, Callable[[Path], Any]] = {"images": read_image, "points": read_points}


def is_lazy(unit: Any) -> bool:
    """A lazy unit has ``load()``, the ``paths`` that it reads, and every setting in its repr."""
    return hasattr(unit, "load") and hasattr(unit, "paths")


def any_to_load(units: Sequence[Any]) -> bool:
    if isinstance(units, np.ndarray):
        return False
    one_of_each_type = dict(zip(map(type, units), units, strict=True)).values()
    return any(isinstance(unit, PATHS) or is_lazy(unit) for unit in one_of_each_type)


def any_sized(units: Sequence[Any]) -> bool:
    """Whether some unit has ``nbytes``. It is quicker to ask each type than each unit."""
    return any(hasattr(kind, "nbytes") for kind in set(map(type, units)))


def load(unit: Any, filtration: Filtration) -> Any:
    if isinstance(unit, PATHS):
        return _read(unit if isinstance(unit, Path) else Path(unit), filtration)
    return unit.load() if is_lazy(unit) else unit


def _read(path: Path, filtration: Filtration) -> Any:
    name = type(filtration).__name__
    if filtration._takes == "graphs":
        raise ValueError(
            f"{name} takes fs.Graph objects, not text or paths; for a molecule, "
            "use fs.Graph.from_smiles"
        )
    if filtration._takes not in READERS:
        raise ValueError(
            f"{name} takes {filtration._takes}, not files; load them first, as by np.load"
        )
    return READERS[filtration._takes](path)


def blame(error: Exception, index: int, unit: Any) -> Exception:
    """Restate an error with the unit's name, in a built-in type that any process can unpickle."""
    paths = [unit] if isinstance(unit, PATHS) else unit.paths if is_lazy(unit) else []
    reason = str(error) or type(error).__name__
    unsaid = [str(path) for path in paths if str(path) not in reason]
    name = f"unit {index} ({', '.join(unsaid)})" if unsaid else f"unit {index}"
    kinds = (FileNotFoundError, PermissionError, OSError, MemoryError, ImportError, TypeError)
    for kind in (*kinds, ValueError):
        if isinstance(error, kind):
            return kind(f"{name}: {reason}")
    return ValueError(f"{name}: {type(error).__name__}: {reason}")
