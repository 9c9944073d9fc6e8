"""Every figure of a report, each drawn once for the page and for its file."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import fastsil as fs
from tate.results.view import View
from tate.study.report import canvas, dots, examples, figures, maps, ranking, size, terms, wording
from tate.study.report.context import Context, Units
from tate.study.report.finding import Lead


@dataclass(frozen=True)
class Plates:
    channels: list[int]  # those that are drawn
    charts: dict[str, list[bytes]]  # as SVG, by their file's stem
    galleries: dict[str, examples.Gallery]  # likewise
    key: dict[str, str]  # the numbers that stand for words which no font could draw
    png: bytes = field(default=b"", repr=False)  # of the effect

    def files(self) -> dict[str, bytes]:
        sheets = {name: canvas.sheet(drawn) for name, drawn in self.charts.items()}
        for name, (_, units) in self.galleries.items():
            captions = [f"{each.arm}, row {each.row}" for each in units]
            sheets[name] = canvas.sheet([each.picture.svg for each in units], 4, captions)
        return {"effect.png": self.png} | {f"{name}.svg": each for name, each in sheets.items()}

    @property
    def notices(self) -> list[fs.Notice]:
        key = ", ".join(f"{number} for “{word}”" for word, number in self.key.items())
        reason = f"no installed font has the letters of some names, so the figures write {key}"
        remedy = "install one that has them, such as Noto Sans for that script, and run again"
        return [fs.Notice("missing_font", reason, remedy=remedy, warns=False)] * bool(key)


def draw(view: View, context: Context, lead: Lead, with_png: bool = False) -> Plates:
    channels, few = ranking.channels(view, lead.channel), ranking.foremost(view, lead.contrast)
    galleries = {}
    with canvas.drawing() as key:
        made = {"effect": [_effects(few, at, context.truth) for at in channels]}
        if few.means or few.beside:
            made["arms" if few.means else "doses"] = [figures.companions(few, c) for c in channels]
        if view.order:
            alone = replace(view, contrasts=[lead.contrast])
            made["clearest"] = [figures.effects(alone, at) for at in channels]
        if ranking.is_screen(view):
            first = ranking.ranked(view.contrasts)[: maps.MOST_ROWS]
            made["ranking"] = [maps.rows(view, first, at) for at in channels]
        for name, part in ("subgroups", context.subgroups), ("along", context.along):
            if part and part.order and context.along_name:
                part = replace(part, order=(context.along_name, part.order[1]))
            if part:
                made[name] = [_effects(terms.in_unit(part, context.unit), at) for at in channels]
        chances = view.overlap[0].values() if view.overlap else []
        if view.overlap and len(chances) <= ranking.FEW + 1 and any(map(np.ptp, chances)):
            made["overlap"] = [figures.overlap(*view.overlap)]
        if view.curves.regions:
            made["regions"] = [maps.regions(few, context.units is not None)]
        if context.units:
            units = _shown(context.units, few, lead)
            made["units"] = _dots(units, view, context, lead)
            galleries = examples.galleries(units, few, context, lead)
        charts = {name: list(map(canvas.svg, each)) for name, each in made.items()}
        png = canvas.png(*made["effect"]) if with_png else b""
    return Plates(channels, charts, galleries, key, png)


def _effects(view: View, channel: int, truth: Any = None) -> canvas.Figure:
    if view.order:
        return maps.rows(view, view.contrasts, channel, view.order[0])
    return figures.effects(view, channel, truth)


def _shown(units: Units, view: View, lead: Lead) -> Units:
    """Keep the arms that are drawn, in their order, and of several visits the finding's."""
    names = [line.name for line in view.means]
    if not names or not set(names) <= set(units.groups):
        names = list(units.groups)[: ranking.FEW + 1]
    groups = {name: units.groups[name] for name in names}
    if units.visits is not None:
        groups = {
            name: own[units.visits[own] == lead.contrast.name] for name, own in groups.items()
        }
    return units._replace(groups={name: own for name, own in groups.items() if len(own)})


def _dots(units: Units, view: View, context: Context, lead: Lead) -> list[canvas.Figure]:
    channel = view.channels[lead.channel]
    place = terms.at(channel, wording.point(view.grid, lead.peak))
    when = f", {lead.contrast.lead_in}" * (units.visits is not None)
    title = f"{terms.capital(terms.quantity(channel))} {place}{when}"
    values = units.curves[:, lead.channel, lead.peak]
    made = [dots.by_arm(values, units.groups, units.clusters, title, terms.height(channel))]
    if (sizes := size.size_of(view, context)) and units.sizes is not None:
        title = size.kind(view).capitalize() + when
        made.append(dots.by_arm(units.sizes, units.groups, units.clusters, title, sizes.labels[0]))
    return made
