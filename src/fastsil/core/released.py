"""How release 0.1.0 knew its classes. Its pickles and its stores' keys name them so."""

import dataclasses
from typing import Any

VERSION = "0.1.0"

# Each class's module then, and the number of its fields.
CLASSES = {
    "Alpha": ("fastsil.filtrations.alpha", 1),
    "Betti": ("fastsil.summaries.betti", 0),
    "Cubical": ("fastsil.filtrations.cubical.filtration", 3),
    "Curves": ("fastsil.batch.curves", 5),
    "Euler": ("fastsil.summaries.euler", 0),
    "Graph": ("fastsil.filtrations.graph", 3),
    "GraphHeight": ("fastsil.filtrations.graph_height", 2),
    "GraphSublevel": ("fastsil.filtrations.graph_sublevel", 2),
    "Landscape": ("fastsil.summaries.landscape", 2),
    "Precomputed": ("fastsil.filtrations.precomputed", 1),
    "Rips": ("fastsil.filtrations.rips", 3),
    "Silhouette": ("fastsil.summaries.silhouette", 3),
}


def is_released(kind: type) -> bool:
    return kind.__module__ == "fastsil" and kind.__name__ in CLASSES


def unset_additions(value: Any) -> list[str]:
    """Name the fields that were added since and are at their defaults, which so change nothing."""
    if not is_released(type(value)):
        return []
    added = dataclasses.fields(value)[CLASSES[type(value).__name__][1] :]
    return [field.name for field in added if getattr(value, field.name) == field.default]
