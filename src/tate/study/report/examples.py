"""Typical units of each arm, with what lies where the effect is marked."""

from typing import Any, NamedTuple

import numpy as np

import fastsil as fs
from tate.results.view import View
from tate.study.report import pictures, terms, wording
from tate.study.report.context import Units
from tate.study.report.finding import Lead

MOST_ARMS = 8


class Example(NamedTuple):
    arm: str
    name: str
    row: int
    picture: pictures.Picture


class Gallery(NamedTuple):
    marks: str  # what the marks mean
    examples: list[Example]


def gallery(units: Units, view: View, lead: Lead) -> Gallery | None:
    """Return None if the units have no picture, or are no longer there to be read."""
    chosen = _typical(units, view, lead)
    try:
        outcomes = units.load([at for _, at in chosen])
    except (ValueError, OSError, ImportError):
        return None
    if len(outcomes) < len(chosen):
        return None
    marks, drawn = _draw(outcomes, units.filtration, view, lead)
    if not (lead.ranges or isinstance(units.filtration, fs.Shape)):
        marks = "The band shows no clear effect, so no feature is marked."
    pairs = zip(chosen, drawn, strict=True)
    return Gallery(marks, [Example(arm, units.names[i], units.rows[i], p) for (arm, i), p in pairs])


def _draw(
    outcomes: list[Any], filtration: Any, view: View, lead: Lead
) -> tuple[str, list[pictures.Picture]]:
    channel = view.channels[lead.channel]
    if isinstance(filtration, fs.Shape):
        return "Triangles mark tips, and rings lobes.", pictures.of_objects(outcomes, filtration)
    if isinstance(outcomes[0], pictures.Image):
        number = filtration.degrees[0] if channel.degree is None else channel.degree
        feature = channel.feature or f"H{number} features"
        marks = (
            f"Rings mark the most prominent {feature} that are present where "
            "the effect is clear. A feature that never dies is not marked."
        )
        return marks, pictures.of_images(outcomes, filtration, number, lead.ranges)
    if isinstance(outcomes[0], fs.Graph):
        marks = f"Orange marks the parts whose {channel.axis} lies where the effect is clear."
        unit = channel.unit if channel.axis.startswith("distance") else ""
        return marks, pictures.of_graphs(outcomes, lead.ranges, unit)
    radius, marks, outcomes = None, "", list(map(np.asarray, outcomes))
    if lead.ranges and outcomes[0].shape[1] <= 2:
        radius = float(view.grid[lead.peak])
        place = terms.at(channel, wording.point(view.grid, lead.peak))
        marks = f"The discs show the shape {place}, where the gap is widest."
    return marks, pictures.of_clouds(outcomes, radius, channel.unit)


def _typical(units: Units, view: View, lead: Lead) -> list[tuple[str, int]]:
    """Choose the units whose curves lie nearest their arm's mean, where the effect is."""
    inside = lead.contrast.signs[lead.channel] != 0 if lead.ranges else slice(None)
    groups, chosen = list(units.groups.items())[:MOST_ARMS], []
    means = {line.name: line for line in view.means}
    if view.roles and view.contrasts[0].reference is not None:  # the means are named by role
        groups = [(name, members) for name, (_, members) in zip(means, groups, strict=True)]
    for arm, members in groups:
        values = units.curves[members, lead.channel]
        mean = means[arm].estimate[lead.channel] if arm in means else values.mean(axis=0)
        nearest = np.abs(values - mean)[:, inside].sum(axis=1).argsort(kind="stable")
        chosen += [(arm, int(at)) for at in members[nearest[: 2 if len(groups) == 2 else 1]]]
    return chosen
