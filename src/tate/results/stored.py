"""Results pickle as versioned plain state, and the pickles of earlier releases are migrated here.

A record that a result holds is stored as a dict of its fields, with its name under `KIND`. So a
pickle names public classes alone. Nothing cached is stored. Give a new field a default.
"""

import dataclasses
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import fastsil as fs
import tate
from tate.inputs.notices import Note, notice_of

VERSION, KIND = 1, "__kind__"
# The private records that results hold, by their stored names, with their modules.
RECORDS = {
    "Arm": "inference.influence",
    "Confounding": "inference.sensitivity",
    "Contrast": "inference.influence",
    "Design": "inference.least_squares",
    "Experiment": "inference.exact",
    "Fit": "inference.least_squares",
    "Grouping": "inputs.grouping",
    "Inference": "inference.bands",
    "Mean": "inference.influence",
    "Projection": "inference.projection",
    "Residuals": "inference.regression",
    "Rows": "inputs.rows",
    "SharedMean": "inference.influence",
}


class Stored:
    """A frozen dataclass that pickles as plain state."""

    def __getstate__(self) -> dict[str, Any]:
        return {"version": VERSION, **_flatten_fields(self, {})}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("version", 0) > VERSION:
            raise ValueError("this result was stored by a later release; upgrade fastsil")
        _fill(self, state if "version" in state else _migrate(type(self).__name__, state), {})


def _flatten_fields(record: Any, done: dict[int, Any]) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(record))
    return {name: _flatten(getattr(record, name), done) for name in names}


def _flatten(value: Any, done: dict[int, Any]) -> Any:
    """`done` keeps a record that is held twice from being stored twice."""
    kind = type(value)
    if kind in (tuple, list):
        return kind(_flatten(each, done) for each in value)
    if kind is dict:
        return {key: _flatten(each, done) for key, each in value.items()}
    if _class(kind.__name__) is not kind:
        return value
    if id(value) not in done:
        done[id(value)] = {KIND: kind.__name__, **_flatten_fields(value, done)}
    return done[id(value)]


def _fill(record: Any, state: dict[str, Any], done: dict[int, Any]) -> Any:
    for field in dataclasses.fields(record):
        if field.name in state:
            vars(record)[field.name] = _restore(state[field.name], done)
    return record


def _restore(value: Any, done: dict[int, Any]) -> Any:
    kind = type(value)
    if kind in (tuple, list):
        return kind(_restore(each, done) for each in value)
    if isinstance(value, Former):
        return value.migrated()
    if kind is not dict:
        return value
    if KIND not in value:
        return {key: _restore(each, done) for key, each in value.items()}
    if id(value) not in done:
        done[id(value)] = _fill(object.__new__(_class(value[KIND])), value, done)
    return done[id(value)]


@cache
def _class(name: str) -> Any:
    if name in RECORDS:
        return getattr(import_module(f"tate.{RECORDS[name]}"), name)
    kind = getattr(tate, name) if name in tate.__all__ and name[0].isupper() else None
    return kind if kind and issubclass(kind, Stored) else None


class Former:
    """Stands in for a private class that the pickles of 0.1.0 and 0.2.0 name."""

    def __new__(cls, *arguments: Any) -> "Former":
        return super().__new__(cls)

    def migrated(self) -> Any:
        name, state = type(self).__name__, vars(self)
        if KIND not in state:
            state[KIND] = _fill(object.__new__(_class(name)), _migrate(name, state), {})
        return state[KIND]


@cache
def former(name: str) -> type:
    return Note if name == "Note" else type(name, (Former,), {})


def _migrate(name: str, state: dict[str, Any]) -> dict[str, Any]:
    """Turn the attributes that a release gave an object into the fields of version 1."""
    state = dict(state)
    if name in ("Contrast", "Residuals"):
        weights = state["weights"] if name == "Residuals" else state["plus"][0].weights
        state["grouping"] = {KIND: "Grouping", "weights": weights, "clusters": state["clusters"]}
    if name in ("Diagnostics", "DoseDiagnostics"):
        state["_notices"] = tuple(map(notice_of, state["warnings"]))
    if "_inference" in state:
        grid, labels, metadata = state["grid"], state["labels"], state.get("_metadata") or {}
        values = np.empty((0, len(labels), len(grid)))
        state["_curves"] = fs.Curves(values, grid, labels, metadata=metadata)
        state["_caveat"] = state["_caveat"] and notice_of(state["_caveat"])
    if "diagnostics" in state:
        notices = state["notices"] = state["diagnostics"]._notices
        for part in (state[key] for key in ("slope", "_whole") if key in state):
            vars(part)["notices"] = notices
    return state
