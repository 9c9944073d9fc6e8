"""The charts of the report and its files. Make and save them within `canvas.drawing`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastsil as fs
from fastsil import drawing
from fastsil.drawing import Entries
from tate.results.view import Entry, Line, View
from tate.study.report import terms
from tate.study.report.canvas import COLOURS, CONTROL, EFFECT, GREY, MARK, pen, short
from tate.study.report.wording import percent

PANEL = (4.8, 3.4)  # inches: small, so that the text stays legible on a phone
LONGEST_TITLE = 46
MOST_BANDS = 6  # more would hide each other
CLEAR, CHANGE = "clear effect", "change in {}"


def effects(view: View, channels: Sequence[int], truth: Any = None) -> Figure:
    """Draw the main contrasts of each channel."""
    size = (7, 4) if len(view.labels) == 1 and truth is not None else PANEL
    contrasts, panels = view.drawn, drawing.panels(len(channels), size=size, offscreen=True)
    for panel, channel in zip(panels, channels, strict=True):
        if len(contrasts) > 1:
            entries = _several(panel, view, contrasts, channel)
        else:
            entries = _single(panel, view, contrasts[0], channel, truth)
        _label(panel, view.channels[channel], view.words.axis)
    return _with_legend(panels, entries)


def companions(view: View, channels: Sequence[int]) -> Figure | None:
    """Draw what stands beside the effect: each arm's mean, or each dose against the lowest."""
    if not view.means and not view.beside:
        return None
    panels = drawing.panels(len(channels), size=PANEL, offscreen=True)
    for panel, channel in zip(panels, channels, strict=True):
        if view.beside:
            entries = _several(panel, view, view.beside, channel)
        else:
            pens = [{"color": CONTROL, "linestyle": "--"}, *map(pen, range(len(view.means) - 1))]
            entries = _lines(panel, view, view.means, channel, pens)
        _label(panel, view.channels[channel], "mean {}" if view.means else CHANGE)
    return _with_legend(panels, entries)


def overlap(groups: Mapping[str, Any], label: str, limits: tuple[float, float] | None) -> Figure:
    """Draw a histogram for each arm, the control first."""
    (panel,) = drawing.panels(1, size=PANEL, offscreen=True)
    entries = drawing.histograms(panel, groups, limits, [CONTROL, *COLOURS])
    panel.set(xlabel=label, xlim=limits)
    return _with_legend([panel], entries if len(entries) > 1 else [])


def _single(panel: Any, view: View, contrast: Entry, channel: int, truth: Any) -> Entries:
    panel.axhline(0, color="black", linewidth=0.6)
    line, band = _draw(panel, view, contrast.line, channel, {"color": EFFECT, "zorder": 3}, 0.2)
    entries = [(line, "estimate"), (band, f"{percent(view.level)} simultaneous band")]
    if contrast.naive is not None:
        (naive,) = panel.plot(view.grid, contrast.naive[channel], "--", color=GREY)
        entries.append((naive, "naive slope" if contrast.per else "naive difference"))
    if truth is not None:
        (true,) = panel.plot(view.grid, truth[channel], ":", color=COLOURS[0], lw=2.2, zorder=4)
        entries.append((true, "true effect"))
    return [*entries, (_rug(panel, view, contrast, channel, MARK, 0), CLEAR)]


def _several(panel: Any, view: View, contrasts: list[Entry], channel: int) -> Entries:
    panel.axhline(0, color="black", linewidth=0.6)
    pens = [pen(index) for index in range(len(contrasts))]
    lines = [
        each.line._replace(name=f"{short(each.name, 18)} − {short(each.against, 18)}")
        if each.against
        else each.line
        for each in contrasts
    ]
    entries = _lines(panel, view, lines, channel, pens)
    for row, (contrast, style) in enumerate(zip(contrasts, pens, strict=True)):
        _rug(panel, view, contrast, channel, style["color"], row)
    low, high = panel.get_ylim()
    panel.set_ylim(low - 0.035 * len(contrasts) * (high - low), high)
    return [*entries, (panel.plot([], [], "s", color=GREY, ms=3.5)[0], CLEAR)]


def _lines(panel: Any, view: View, lines: Sequence[Line], channel: int, pens: list[Any]) -> Entries:
    shade = 0.36 / max(len(lines), 2) * (len(lines) <= MOST_BANDS)
    return [
        (_draw(panel, view, line, channel, style, shade)[0], line.name)
        for line, style in zip(lines, pens, strict=True)
    ]


def _draw(panel: Any, view: View, line: Line, channel: int, style: Any, shade: float) -> Any:
    band = line.lower[channel], line.upper[channel]
    return drawing.curve(panel, view.grid, line.estimate[channel], band, shade, **style)


def _rug(panel: Any, view: View, contrast: Entry, channel: int, colour: str, row: int) -> Any:
    clear = view.grid[contrast.signs[channel] != 0]
    height, place = np.full(len(clear), 0.018 + 0.027 * row), panel.get_xaxis_transform()
    return panel.plot(clear, height, "s", color=colour, ms=3.5, transform=place)[0]


def _label(panel: Any, channel: fs.Channel, axis: str) -> None:
    title = terms.title(channel)
    if title != channel.label:
        title = title[0].upper() + title[1:]
    # Curves of one feature differ only in their labels, so a long title goes on two lines.
    lines = title.split(": ", 1) if len(title) > LONGEST_TITLE else [title]
    panel.set_title(
        "\n".join(short(line, LONGEST_TITLE) for line in lines), loc="left", fontsize=11
    )
    quantity = "number" if terms.counts(channel) else terms.quantity(channel)
    panel.set(xlabel=short(channel.axis_label, 60), ylabel=axis.format(quantity))
    panel.margins(x=0, y=0.08)


def _with_legend(panels: list[Any], entries: Entries) -> Figure:
    figure: Figure = panels[0].figure
    if entries:
        names = [short(name) for _, name in entries]
        fitting = int(figure.get_figwidth() / (0.65 + 0.065 * max(map(len, names))))
        layout = {"ncols": max(fitting, 1), "frameon": False, "fontsize": 9}
        named = [(handle, short(name)) for handle, name in entries]
        drawing.legend(figure, named, loc="outside lower center", **layout)
        rows = -(-len(names) // max(fitting, 1))
        figure.set_figheight(figure.get_figheight() + 0.19 * (rows - 2))
    return figure
