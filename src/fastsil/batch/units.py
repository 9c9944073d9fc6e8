"""One unit as the caller gave it: an outcome, a path, or a lazy object that loads an outcome."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.readers import graph, image, points
from fastsil.readers.scan import Scan, inspect_image

PATHS = (str, os.PathLike)
READERS: dict[str, Callable[[Any], Reading]] = {
    "images": image.image_reading,
    "points": points.read,
    "graphs": graph.load_graph,
}
REVISIONS: dict[str, Callable[[Any], int]] = {"images": image.revision, "points": points.revision}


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


def paths_of(unit: Any) -> list[str]:
    return list(
        map(str, [unit] if isinstance(unit, PATHS) else unit.paths if is_lazy(unit) else [])
    )


def anchored(unit: Any, here: str) -> Any:
    """Make a unit's paths absolute, for a worker with a working directory of its own."""
    if isinstance(unit, Scan):
        mask = None if unit.mask is None else os.path.join(here, unit.mask)
        return dataclasses.replace(unit, image=os.path.join(here, unit.image), mask=mask)
    return os.path.join(here, unit) if isinstance(unit, PATHS) else unit


def read(unit: Any, filtration: Filtration) -> Reading:
    if isinstance(unit, Scan):
        return unit._reading()
    if not isinstance(unit, PATHS):
        return Reading(unit.load() if is_lazy(unit) else unit)
    name, kind = type(filtration).__name__, filtration._takes
    if kind not in READERS:
        raise ValueError(f"{name} takes {kind}, not files; load them first, as by np.load")
    if kind == "graphs" and not _may_be_a_graph_file(unit):
        raise ValueError(
            f"there is no such file. {name} takes fs.Graph objects, or SWC, SDF and MOL files; "
            "for a molecule written as text, use fs.Graph.from_smiles"
        )
    return READERS[kind](unit)


def glance(unit: Any, filtration: Filtration) -> Reading:
    """Learn what a unit's files say of its scale and voxel size, without decoding an image."""
    if isinstance(unit, (*PATHS, Scan)) and filtration._takes == "images":
        info = inspect_image(unit)
        return Reading(None, info.spacing, info.units)
    is_cloud = isinstance(unit, PATHS) and filtration._takes == "points"
    return points.read(unit) if is_cloud else Reading(None)


def _may_be_a_graph_file(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(graph.GRAPH_SUFFIXES) or os.path.exists(path)


def reading_revision(unit: Any, filtration: Filtration) -> int:
    """Count the corrections to the reading of this unit's files since the first release."""
    if isinstance(unit, Scan):
        return unit._revision()
    if isinstance(unit, PATHS) and filtration._takes in REVISIONS:
        return REVISIONS[filtration._takes](unit)
    return 0


def blame(error: Exception, index: int, unit: Any) -> Exception:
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
