"""Contrasts and channels by the strength of their evidence, for when there are many."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate.results.view import Entry, View

FEW = 6  # contrasts or channels, which can all be drawn


def evidence(contrast: Entry) -> Any:
    """The estimate over its band's half-width, of shape (channels, T)."""
    _, estimate, lower, upper = contrast.line
    return np.divide(
        2 * np.abs(estimate), upper - lower, np.zeros(lower.shape), where=upper > lower
    )


def ranked(contrasts: list[Entry]) -> list[Entry]:
    return sorted(contrasts, key=lambda each: (not each.signs.any(), -evidence(each).max()))


def is_screen(view: View) -> bool:
    """Say whether there are too many arms to draw, each with a contrast of its own."""
    return len(view.means) == len(view.contrasts) + 1 > FEW + 1


def foremost(view: View, lead: Entry) -> View:
    """Keep the few arms of a screen that have the strongest evidence, the lead first."""
    if not is_screen(view):
        return view
    names = list(dict.fromkeys([lead.name, *(each.name for each in ranked(view.contrasts))]))[:FEW]
    contrasts = {each.name: each for each in view.contrasts}
    means = {each.name: each for each in view.means}
    kept = [view.means[0], *(means[name] for name in names)]
    return replace(view, contrasts=[contrasts[name] for name in names], means=kept)


def channels(view: View, lead: int) -> list[int]:
    """Choose the channels to show, the lead first."""
    order = np.arange(len(view.labels))
    if len(order) > FEW:
        order = np.argsort(-np.max([evidence(each).max(axis=1) for each in view.contrasts], axis=0))
    return list(dict.fromkeys([lead, *order.tolist()]))[:FEW]


def table(view: View) -> list[dict[str, Any]] | None:
    """Give each arm of a screen with its effect where the evidence is strongest."""
    if not is_screen(view):
        return None
    rows = []
    for contrast in ranked(view.contrasts):
        strength, (lower, upper) = evidence(contrast), contrast.joint
        at = np.unravel_index(strength.argmax(), strength.shape)
        where = {"contrast": contrast.name, "channel": view.labels[at[0]]}
        numbers = {"t": view.grid[at[1]], "estimate": contrast.line.estimate[at]}
        numbers |= {"lower": lower[at], "upper": upper[at], "strength": strength[at]}
        plain = {name: float(value) for name, value in numbers.items()}
        rows.append(where | plain | {"clear": bool(contrast.signs.any())})
    return rows
