"""Units that are on disk: paths, scans and other lazy objects.

The batch imports this file when it meets one, since the readers are slow to import.
"""

import dataclasses
import os
from collections.abc import Callable
from typing import Any

from fastsil.batch.units import PATHS, is_lazy
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.readers.graphs import graph
from fastsil.readers.images.image import files_of as files_of
from fastsil.readers.images.revision import revision as image_revision
from fastsil.readers.images.scan import Scan
from fastsil.readers.points import points

READERS: dict[str, Callable[[Any], Reading]] = {
    "images": lambda path: Scan(path)._reading(),
    "points": points.read,
    "graphs": graph.load_graph,
}
REVISIONS: dict[str, Callable[[Any], int]] = {
    "images": image_revision,
    "points": points.revision,
    "graphs": graph.revision,
}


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
        return Reading(unit.load())
    name, kind = type(filtration).__name__, filtration._takes
    if kind not in READERS:
        raise ValueError(f"{name} takes {kind}, not files; load them first, as by np.load")
    if kind == "graphs" and not _may_be_a_graph_file(unit):
        raise ValueError(
            f"there is no such file. {name} takes fs.Graph objects, or SWC, SDF and MOL files; "
            "for a molecule written as text, use fs.Graph.from_smiles"
        )
    reading = READERS[kind](unit)
    # The columns of a matrix of distances are no axes, so units may differ in their number.
    return Reading(reading.outcome) if getattr(filtration, "precomputed", False) else reading


def is_foreign(unit: Any) -> bool:
    """Whether it is a lazy object of the user's own."""
    return is_lazy(unit) and not isinstance(unit, Scan)


def _may_be_a_graph_file(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(graph.GRAPH_SUFFIXES) or os.path.exists(path)


def reading_revision(unit: Any, filtration: Filtration) -> int:
    """Count the corrections to the reading of this unit's files since the first release."""
    if isinstance(unit, Scan):
        return image_revision(unit)
    if isinstance(unit, PATHS) and filtration._takes in REVISIONS:
        return REVISIONS[filtration._takes](unit)
    return 0


def settings(unit: Any) -> str:
    """Word a lazy unit's settings, for its key."""
    if not isinstance(unit, Scan):
        return repr(unit)
    # In the words of the first release's command, so that its stores still answer.
    path, mask = (each and os.fspath(each) for each in (unit.image, unit.mask))
    label = "" if unit.label is None else f" {unit.label!r}"
    if unit.scene is not None or unit.time is not None:
        label += f" scene={unit.scene} time={unit.time}"
    return f"ImageFile(path={path!r}, channel={unit.channel!r}, mask={mask!r}){label}"
