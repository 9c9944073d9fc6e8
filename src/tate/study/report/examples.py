"""Typical units of each arm with their features marked, and segmentations to check by eye."""

import itertools
from typing import Any, NamedTuple

import numpy as np

import fastsil as fs
from tate.results.view import View
from tate.study.report import objects, pictures, terms, wording
from tate.study.report.context import Context, Units
from tate.study.report.finding import Lead

COLOUR_NAMES = ("orange", "blue", "green", "pink", "yellow", "light blue")  # of `canvas.COLOURS`
MOST_SEGMENTATIONS = 12
MOST_DOUBTED = 4  # of those

Chosen = list[tuple[str, int]]  # each unit's arm and place


class Example(NamedTuple):
    arm: str
    name: str
    row: int
    picture: pictures.Picture


class Gallery(NamedTuple):
    marks: str  # what the marks mean
    examples: list[Example]


def galleries(units: Units, view: View, context: Context, lead: Lead) -> dict[str, Gallery]:
    """Leave out units that have no picture, or are no longer there to be read."""
    found, chosen = {}, typical(units, view, lead)
    if outcomes := _loaded(units, chosen):
        found["examples"] = _gallery(units, chosen, *_draw(outcomes, units.filtration, view, lead))
    if terms.is_segmented(view) and (images := _loaded(units, chosen := _telling(units, context))):
        found["segmentations"] = _gallery(units, chosen, "", objects.segmented(images))
    return found


def typical(units: Units, view: View, lead: Lead, each: int | None = None) -> Chosen:
    """Choose the units whose curves lie nearest their arm's mean, where the effect is."""
    inside = lead.contrast.signs[lead.channel] != 0 if lead.ranges else slice(None)
    groups, chosen = list(units.groups.items()), []
    means = {line.name: line for line in view.means}
    if view.roles and means and view.contrasts[0].reference is not None:  # named by their role
        groups = [(name, members) for name, (_, members) in zip(means, groups, strict=True)]
    for arm, members in groups:
        values = units.curves[members, lead.channel]
        mean = means[arm].estimate[lead.channel] if arm in means else values.mean(axis=0)
        nearest = np.abs(values - mean)[:, inside].sum(axis=1).argsort(kind="stable")
        chosen += [(arm, int(at)) for at in members[nearest[: each or 1 + (len(groups) <= 4)]]]
    return chosen


def _telling(units: Units, context: Context) -> Chosen:
    """Choose each arm's range of sizes, and units that a warning names, the rarest first."""
    arm_of = {int(at): arm for arm, own in units.groups.items() for at in own}
    warned = sorted((each.units for each in context.notices if each.warns), key=len)
    in_turn = itertools.chain(*itertools.zip_longest(*warned))
    doubted = [at for at in dict.fromkeys(in_turn) if at in arm_of][:MOST_DOUBTED]
    share = max((MOST_SEGMENTATIONS - len(doubted)) // len(units.groups), 1)
    chosen = []
    for arm, own in units.groups.items():
        rest = np.setdiff1d(own, doubted)
        rest = rest if units.sizes is None else rest[units.sizes[rest].argsort(kind="stable")]
        spread = np.unique(np.linspace(0, len(rest) - 1, min(share, len(rest))).round()).astype(int)
        chosen += [(arm, int(at)) for at in rest[spread]]
    return chosen + [(arm_of[at], at) for at in doubted]


def _loaded(units: Units, chosen: Chosen) -> list[Any]:
    try:
        outcomes = units.load([at for _, at in chosen])
    except (ValueError, OSError, ImportError):
        return []
    return outcomes if len(outcomes) == len(chosen) else []


def _gallery(units: Units, chosen: Chosen, marks: str, drawn: list[pictures.Picture]) -> Gallery:
    pairs = zip(chosen, drawn, strict=True)
    return Gallery(marks, [Example(arm, units.names[i], units.rows[i], p) for (arm, i), p in pairs])


def _draw(
    outcomes: list[Any], filtration: Any, view: View, lead: Lead
) -> tuple[str, list[pictures.Picture]]:
    channel, first = view.channels[lead.channel], outcomes[0]
    peak = float(view.grid[lead.peak]) if lead.ranges else None
    place = terms.at(channel, wording.point(view.grid, lead.peak))
    unmarked = "The band shows no clear effect, so no feature is marked."
    if isinstance(filtration, fs.Shape):
        marks = "Triangles mark tips, and rings mark lobes. "
        marks += "All are scaled to one size." if filtration.relative else "All are on one scale."
        is_flat = isinstance(first, fs.Outline) or first.pixels.ndim == 2
        if reach := peak if channel.view == "tips" and is_flat else None:
            marks += f" The dashed circle lies {place}: the tips that count there cross it."
        return marks, objects.of_objects(outcomes, filtration, reach)
    if isinstance(first, pictures.Image):
        number = filtration.degrees[0] if channel.degree is None else channel.degree
        marks = (
            f"Rings mark the most prominent {channel.feature or f'H{number} features'} that are "
            "present where the effect is clear. A feature that never dies is not marked."
        )
        if channel.region and lead.ranges:
            outcomes = [_in_region(each, view, channel) for each in outcomes]
            marks = f"Only {terms.region(channel)} is shown. {marks}"
        drawn = pictures.of_images(outcomes, filtration, number, lead.ranges)
        return marks if lead.ranges else unmarked, drawn
    if isinstance(first, fs.Graph):
        marks = f"Orange marks the parts whose {channel.axis} lies where the effect is clear."
        unit = channel.unit if channel.axis.startswith("distance") else ""
        return marks if lead.ranges else unmarked, pictures.of_graphs(outcomes, lead.ranges, unit)
    types = filtration.types if isinstance(filtration, fs.Mixing) else ()
    colours = [f"{kind} is {name}" for kind, name in zip(types, COLOUR_NAMES, strict=False)]
    texts = [f"{wording.joined(colours, len(colours))}."] if types else []
    if peak is not None and np.shape(first)[1] <= 2:
        texts.append(f"The discs are drawn {place}, where the gap is widest.")
    if "thin" in view.metadata:
        texts.append("All points are drawn, though the curves are of thinned clouds.")
    return " ".join(texts), pictures.of_clouds(outcomes, peak, channel.unit, types)


def _in_region(image: pictures.Image, view: View, channel: fs.Channel) -> pictures.Image:
    names = list(dict.fromkeys(each.region for each in view.channels))
    outside = view.curves.regions["labels"] != names.index(channel.region) + 1
    pixels = np.ma.masked_where(outside, image.pixels)
    return image._replace(pixels=pixels) if pixels.count() else image
