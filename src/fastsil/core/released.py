"""Pickles as versioned plain state, and what pickles and stores' keys of earlier releases need."""

import dataclasses
import sys
from types import ModuleType
from typing import Any

STATE_VERSION = 1
VERSION_KEY = "state version"  # which no field can be called

# Each released class's module when it first came, and the number of its fields then.
CLASSES = {
    "Alpha": ("fastsil.filtrations.alpha", 1),
    "Betti": ("fastsil.summaries.betti", 0),
    "Cubical": ("fastsil.filtrations.cubical.filtration", 3),
    "Curves": ("fastsil.batch.curves", 5),
    "Euler": ("fastsil.summaries.euler", 0),
    "Graph": ("fastsil.filtrations.graph", 3),
    "GraphHeight": ("fastsil.filtrations.graph_height", 2),
    "GraphSublevel": ("fastsil.filtrations.graph_sublevel", 2),
    "ImageInfo": ("fastsil.readers.scan", 0),
    "Landscape": ("fastsil.summaries.landscape", 2),
    "Normalize": ("fastsil", 1),
    "Precomputed": ("fastsil.filtrations.precomputed", 1),
    "Resample": ("fastsil", 2),
    "Rips": ("fastsil.filtrations.rips", 3),
    "SignedDistance": ("fastsil", 1),
    "Silhouette": ("fastsil.summaries.silhouette", 3),
    "Smooth": ("fastsil", 1),
}


def publish(value: Any) -> None:
    """Have pickles name the package, which never moves, and hold a dataclass's fields alone."""
    value.__module__ = "fastsil"
    if dataclasses.is_dataclass(value) and "__slots__" not in vars(value):
        kind: Any = value
        kind.__getstate__, kind.__setstate__ = get_state, _set_state


def get_state(self: Any) -> dict[str, Any]:
    return {VERSION_KEY: STATE_VERSION, **vars(self)}


def _set_state(self: Any, state: dict[str, Any]) -> None:
    """A state with no version is from 0.1.0 or 0.2.0. Later fields take their defaults."""
    if state.get(VERSION_KEY, 0) > STATE_VERSION:
        raise ValueError(f"this {type(self).__name__} was pickled by a later fastsil; upgrade")
    vars(self).update({name: value for name, value in state.items() if name != VERSION_KEY})
    added = [field for field in dataclasses.fields(self) if field.name not in state]
    for field in added:
        factory: Any = field.default_factory
        vars(self)[field.name] = field.default if factory is dataclasses.MISSING else factory()
    if added and hasattr(self, "__post_init__"):
        self.__post_init__()


class _FormerModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in CLASSES:
            raise AttributeError(name)
        return getattr(sys.modules["fastsil"], name)


def restore_modules(classes: dict[str, Any]) -> None:
    """Let old pickles find each class in the module that they name, whether or not it is gone."""
    for name, (path, _) in CLASSES.items():
        module = sys.modules.setdefault(path, _FormerModule(path))
        if name in classes:
            setattr(module, name, classes[name])


def is_released(kind: type) -> bool:
    return kind.__module__ == "fastsil" and kind.__name__ in CLASSES


def unset_additions(value: Any) -> list[str]:
    """Name the fields that were added since and are at their defaults, which so change nothing."""
    if not is_released(type(value)):
        return []
    added = dataclasses.fields(value)[CLASSES[type(value).__name__][1] :]
    return [field.name for field in added if getattr(value, field.name) == field.default]
