"""Every figure of a report, each drawn once for the page and for its file."""

from dataclasses import dataclass, field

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
    with canvas.drawing() as key:
        made = {"effect": [figures.effects(few, at, context.truth) for at in channels]}
        if few.means or few.beside:
            made["arms" if few.means else "doses"] = [
                figures.companions(few, at) for at in channels
            ]
        if ranking.is_screen(view):
            first = ranking.ranked(view.contrasts)[: maps.MOST_ROWS]
            made["ranking"] = [maps.rows(view, first, at) for at in channels]
        if view.curves.regions:
            made["regions"] = [maps.regions(few, context.units is not None)]
        if context.subgroups:
            groups = terms.in_unit(context.subgroups, context.unit)
            made["subgroups"] = [figures.effects(groups, at) for at in channels]
        chances = view.overlap[0].values() if view.overlap else []
        if view.overlap and len(chances) <= ranking.FEW + 1 and any(map(np.ptp, chances)):
            made["overlap"] = [figures.overlap(*view.overlap)]
        galleries = {}
        if context.units:
            units = _shown(context.units, few)
            made["units"] = _dots(units, view, context, lead)
            galleries = examples.galleries(units, few, context, lead)
        charts = {name: list(map(canvas.svg, each)) for name, each in made.items()}
        png = canvas.png(*made["effect"]) if with_png else b""
    return Plates(channels, charts, galleries, key, png)


def _shown(units: Units, view: View) -> Units:
    """Keep the arms that are drawn, in their order."""
    names = [line.name for line in view.means]
    if not names or not set(names) <= set(units.groups):
        names = list(units.groups)[: ranking.FEW + 1]
    return units._replace(groups={name: units.groups[name] for name in names})


def _dots(units: Units, view: View, context: Context, lead: Lead) -> list[canvas.Figure]:
    channel = view.channels[lead.channel]
    place = terms.at(channel, wording.point(view.grid, lead.peak))
    title = f"{terms.capital(terms.quantity(channel))} {place}"
    values = units.curves[:, lead.channel, lead.peak]
    made = [dots.by_arm(values, units.groups, units.clusters, title, terms.height(channel))]
    if (sizes := size.size_of(view, context)) and units.sizes is not None:
        title = size.kind(view).capitalize()
        made.append(dots.by_arm(units.sizes, units.groups, units.clusters, title, sizes.labels[0]))
    return made
