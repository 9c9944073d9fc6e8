"""Errors and warnings that carry a `Notice`, so that a caller can speak of rows and flags."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from fastsil import Notice

PARTS = ("reason", "units", "column", "argument", "value")


class Note(str):
    """A notice's text, with its parts as attributes. Releases gave those to every warning."""

    def __reduce__(self) -> Any:
        return str, (str(self),)


class _Carrier(Exception):
    def __init__(self, message: Notice | str = "", *others: Any) -> None:
        super().__init__(str(message), *others)
        self.notice = message if isinstance(message, Notice) else notice_of(message)
        vars(self).update(vars(_as_text(self.notice)))


class InputError(_Carrier, ValueError):
    """An argument cannot be used. The keywords are the fields of `Notice`."""

    def __init__(self, reason: str, remedy: str = "", code: str = "input", **parts: Any) -> None:
        super().__init__(Notice(code, reason, remedy=remedy, **parts))


class EstimationWarning(_Carrier, UserWarning):
    """The estimate was computed, but something makes it less trustworthy.

    Attributes
    ----------
    notice : fastsil.Notice
        The same record as in the result's ``notices``.
    reason, units, column, argument, value
        Those of `notice`.
    advice : str
        Its remedy.
    """


def warn(notices: Iterable[Notice], stacklevel: int = 2) -> None:
    """Raise the notices that warn. `stacklevel` counts from the caller, and then on out of tate."""
    frame = sys._getframe(stacklevel)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("tate."):
        frame, stacklevel = frame.f_back, stacklevel + 1
    for notice in notices:
        if notice.warns:
            warnings.warn(EstimationWarning(notice), stacklevel=stacklevel + 1)


def texts(notices: Iterable[Notice]) -> tuple[str, ...]:
    return tuple(_as_text(notice) for notice in notices if notice.warns)


def once(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


def notice_of(text: Any) -> Notice:
    """Return the notice that a release kept as text."""
    if not hasattr(text, "advice"):
        return Notice("plugin" if str(text).startswith("the plug-in") else "other", str(text))
    return Notice("other", remedy=text.advice, **{name: getattr(text, name) for name in PARTS})


def _as_text(notice: Notice) -> Note:
    text = Note(notice)
    vars(text).update({name: getattr(notice, name) for name in PARTS}, advice=notice.remedy)
    return text
