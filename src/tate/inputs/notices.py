"""Warnings and errors that carry what they are about as data, so that a caller can reword them."""

import warnings
from collections.abc import Iterable
from typing import Any, Self

SHOWN_UNITS = 5


class Note(str):
    """A message for Python users, with its parts for callers that speak of rows and flags.

    `reason` is the whole message with no unit named and nothing spelt as Python. `units` are rows
    of the caller's inputs. `argument` names the remedy, with a suggested `value` if there is one.
    `advice` words that remedy for Python.
    """

    reason: str
    advice: str
    units: tuple[int, ...]
    column: str | None
    argument: str | None
    value: Any

    def __new__(
        cls,
        reason: str,
        advice: str = "",
        *,
        units: Iterable[Any] = (),
        column: str | None = None,
        argument: str | None = None,
        value: Any = None,
    ) -> Self:
        units = tuple(map(int, units))
        text = reason + (f" ({_list_units(units)})" if units else "")
        note = super().__new__(cls, f"{text}; {advice}" if advice else text)
        note.reason, note.units, note.column = reason, units, column
        note.advice, note.argument, note.value = advice, argument, value
        return note


class _Noted(Exception):
    """Has the attributes of the `Note` that is its message."""

    def __init__(self, message: str = "", *others: Any) -> None:
        super().__init__(message, *others)
        vars(self).update(vars(message if isinstance(message, Note) else Note(str(message))))


class InputError(_Noted, ValueError):
    """An argument cannot be used."""


class EstimationWarning(_Noted, UserWarning):
    """The estimate was computed, but something makes it less trustworthy.

    Attributes
    ----------
    reason : str
        The message, without the units and the remedy's spelling in Python.
    advice : str
        What to do about it, if anything.
    units : tuple of int
        The rows that it is about.
    column : str or None
        The covariate that it is about.
    argument, value
        The argument that is the remedy, and a value to try; None where there is none.
    """


def warn(notes: Iterable[str], stacklevel: int = 2) -> None:
    """Raise each note as an `EstimationWarning`. `stacklevel` counts from the caller."""
    for note in notes:
        warnings.warn(EstimationWarning(note), stacklevel=stacklevel + 1)


def _list_units(units: tuple[int, ...]) -> str:
    shown = ", ".join(map(str, units[:SHOWN_UNITS]))
    more = f" and {len(units) - SHOWN_UNITS:,} more" if len(units) > SHOWN_UNITS else ""
    return f"unit{'s' * (len(units) > 1)} {shown}{more}"
