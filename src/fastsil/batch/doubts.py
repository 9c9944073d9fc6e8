"""Warnings about a batch that carry their units and remedy as data."""

from collections.abc import Iterable
from typing import Any

SHOWN_UNITS = 5


def doubt(
    reason: str,
    advice: str = "",
    *,
    units: Iterable[Any] = (),
    argument: str | None = None,
    value: Any = None,
) -> UserWarning:
    """`reason` names no unit and spells no Python. `advice` does so only for an `argument`."""
    indexes = tuple(sorted(map(int, units)))
    text = reason + (f" ({_listed(indexes)})" if indexes else "")
    warning = UserWarning(f"{text}; {advice}" if advice else text)
    vars(warning).update(
        reason=reason, advice=advice, units=indexes, argument=argument, value=value
    )
    return warning


def _listed(units: tuple[int, ...]) -> str:
    shown = ", ".join(map(str, units[:SHOWN_UNITS]))
    more = f" and {len(units) - SHOWN_UNITS:,} more" if len(units) > SHOWN_UNITS else ""
    return f"unit{'s' * (len(units) > 1)} {shown}{more}"
