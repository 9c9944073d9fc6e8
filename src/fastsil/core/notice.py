"""What the user should know about their units, as data."""

import warnings
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

SHOWN_UNITS = 5


@dataclass(frozen=True)
class Notice:
    """Something that makes curves or an estimate less trustworthy, or that was decided for you.

    Attributes
    ----------
    code : str
        A short name for the kind of notice, which stays the same in later releases.
    reason : str
        What was found. It names no unit and spells no Python.
    units : tuple of int
        The units that it is about, by index. Empty if it is about the whole study.
    remedy : str
        What to do about it in Python, if anything.
    column : str or None
        The covariate or column that it is about.
    argument, value
        The argument that is the remedy, and a value to try; None where there is none.
    warns : bool
        False if it only says how the input was read, and so is not raised as a warning.

    Examples
    --------
    >>> import fastsil as fs
    >>> print(fs.Notice("empty", "a mask is empty", units=[3, 8], remedy="draw it again"))
    a mask is empty (units 3, 8); draw it again
    """

    code: str
    reason: str
    units: tuple[int, ...] = ()
    remedy: str = ""
    _: KW_ONLY
    column: str | None = None
    argument: str | None = None
    value: Any = field(default=None, hash=False)
    warns: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", tuple(map(int, self.units)))
        if isinstance(self.value, list):  # as JSON gives back a tuple
            object.__setattr__(self, "value", tuple(self.value))

    def about(self, units: Iterable[int]) -> "Notice":
        """Return the same notice for other units."""
        return replace(self, units=tuple(sorted(units)))

    def __str__(self) -> str:
        text = self.reason + (f" ({_listed(self.units)})" if self.units else "")
        return f"{text}; {self.remedy}" if self.remedy else text


def as_warning(notice: Notice) -> UserWarning:
    """A warning that carries its `notice`, and the attributes that releases gave it."""
    warning = UserWarning(str(notice))
    parts = {name: getattr(notice, name) for name in ("reason", "units", "argument", "value")}
    vars(warning).update(parts, advice=notice.remedy, notice=notice)
    return warning


def warn(notices: Iterable[Notice | None]) -> None:
    """Raise warnings that point to the line that called our caller."""
    for notice in notices:
        if notice and notice.warns:
            warnings.warn(as_warning(notice), stacklevel=3)


def as_notice(note: Notice | str) -> Notice:
    """Stores of release 0.2.0 hold what the readers noticed as text."""
    return Notice("reading", note.rstrip(".")) if isinstance(note, str) else note


def merged(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Join the notices that differ only in their units. One about all units covers the others."""
    groups: dict[Notice, list[tuple[int, ...]]] = {}
    for notice in notices:
        groups.setdefault(notice.about(()), []).append(notice.units)
    return tuple(
        notice.about(set().union(*units)) if all(units) else notice
        for notice, units in groups.items()
    )


def _listed(units: Iterable[int]) -> str:
    shown = list(map(str, units))
    more = f" and {len(shown) - SHOWN_UNITS:,} more" if len(shown) > SHOWN_UNITS else ""
    return f"unit{'s' * (len(shown) > 1)} {', '.join(shown[:SHOWN_UNITS])}{more}"
