"""The charts of an effect, one channel each. Make and save them within `canvas.drawing`."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import fastsil as fs
from fastsil import drawing
from fastsil.drawing import Entries
from tate.results.view import Entry, Line, View
from tate.study.report import canvas, terms
from tate.study.report.canvas import COLOURS, CONTROL, EFFECT, GREY, MARK, pen, short
from tate.study.report.wording import percent

LONGEST_TITLE = 44
MOST_BANDS = 6  # more would hide each other
CLEAR, CHANGE = "clear effect", "change in {}"


def effects(view: View, channel: int, truth: Any = None) -> Figure:
    """Draw the main contrasts."""
    panel = canvas.panel()
    if len(view.drawn) > 1:
        entries = _several(panel, view, view.drawn, channel)
    else:
        entries = _single(panel, view, view.drawn[0], channel, truth)
    _label(panel, view.channels[channel], view.words.axis)
    if view.order:
        set_title(panel, f"{terms.title(view.channels[channel])}, {view.drawn[0].lead_in}")
    return canvas.framed(panel, entries)


def companions(view: View, channel: int) -> Figure:
    """Draw what stands beside the effect: each arm's mean, or each dose against the lowest."""
    panel = canvas.panel()
    if view.beside:
        entries = _several(panel, view, view.beside, channel)
    else:
        pens = [{"color": CONTROL, "linestyle": "--"}, *map(pen, range(len(view.means) - 1))]
        entries = _lines(panel, view, view.means, channel, pens)
    _label(panel, view.channels[channel], "mean {}" if view.means else CHANGE)
    return canvas.framed(panel, entries)


def overlap(groups: Mapping[str, Any], label: str, limits: tuple[float, float] | None) -> Figure:
    """Draw a histogram for each arm, the control first."""
    panel = canvas.panel()
    entries = drawing.histograms(panel, groups, limits, [CONTROL, *COLOURS])
    panel.set(xlabel=label, xlim=limits)
    return canvas.framed(panel, entries if len(entries) > 1 else [])


def is_adjusted(contrast: Entry) -> bool:
    """Say whether the estimate differs from the naive one by enough to be seen."""
    naive, estimate = contrast.naive, contrast.line.estimate
    return naive is not None and not np.allclose(naive, estimate, 0, 1e-6 * np.abs(naive).max())


def set_title(panel: Any, title: str) -> None:
    lines = textwrap.wrap(short(title, 2 * LONGEST_TITLE - 8), LONGEST_TITLE)
    panel.set_title("\n".join(short(line, LONGEST_TITLE) for line in lines))


def _single(panel: Any, view: View, contrast: Entry, channel: int, truth: Any) -> Entries:
    panel.axhline(0, color="black", linewidth=0.6)
    line, band = _draw(panel, view, contrast.line, channel, {"color": EFFECT, "zorder": 3}, 0.2)
    entries = [(line, "estimate"), (band, f"{percent(view.level)} simultaneous band")]
    if contrast.naive is not None and is_adjusted(contrast):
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
    shade = 0.36 / max(len(lines), 2) * (len(lines) <= MOST_BANDS + 1)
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
    set_title(panel, terms.title(channel))
    panel.set(xlabel=short(channel.axis_label, 50), ylabel=axis.format(terms.height(channel)))
    panel.margins(x=0, y=0.08)
