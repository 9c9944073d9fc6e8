"""The charts of the report and its files. Make and save them within `canvas.drawing`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tate.study.report.canvas import COLOURS, CONTROL, EFFECT, GREY, MARK, pen, short
from tate.study.report.terms import Terms
from tate.study.report.view import Contrast, Line, View
from tate.study.report.wording import percent

PANEL = (4.8, 3.4)  # inches: small, so that the text stays legible on a phone
COLUMNS = 3
LONGEST_TITLE = 46
MOST_BANDS = 6  # more would hide each other
CLEAR, CHANGE = "clear effect", "change in {}"


def effects(view: View, terms: Terms, channels: Sequence[int], truth: Any = None) -> Figure:
    """Draw the contrasts of each channel. Of a dose, that is the slope."""
    contrasts = view.contrasts[:1] if view.design == "dose" else view.contrasts
    panels = _panels(
        len(channels), (7, 4) if len(view.labels) == 1 and truth is not None else PANEL
    )
    for panel, channel in zip(panels, channels, strict=True):
        if len(contrasts) > 1:
            entries = _several(panel, view, contrasts, channel)
        else:
            entries = _single(panel, view, contrasts[0], channel, truth)
        axis = {"dose": "change in {} per unit of dose", "curve": "{}"}.get(view.design, CHANGE)
        _label(panel, terms, view.labels[channel], axis)
    return _with_legend(panels, entries)


def companions(view: View, terms: Terms, channels: Sequence[int]) -> Figure | None:
    """Draw what stands beside the effect: each arm's mean, or each dose against the lowest."""
    if not view.means and view.doses_test is None:
        return None
    panels = _panels(len(channels))
    for panel, channel in zip(panels, channels, strict=True):
        if view.design == "dose":
            entries = _several(panel, view, view.contrasts[1:], channel)
        else:
            pens = [{"color": CONTROL, "linestyle": "--"}, *map(pen, range(len(view.means) - 1))]
            entries = _lines(panel, view, view.means, channel, pens)
        _label(panel, terms, view.labels[channel], "mean {}" if view.means else CHANGE)
    return _with_legend(panels, entries)


def overlap(groups: dict[str, Any], label: str, limits: tuple[float, float] | None) -> Figure:
    """Draw a histogram for each arm, the control first."""
    (panel,) = _panels(1)
    entries = []
    for index, (name, values) in enumerate(groups.items()):
        colour = COLOURS[(index - 1) % len(COLOURS)] if index else CONTROL
        shapes = panel.hist(values, 25, limits, histtype="stepfilled", alpha=0.45, color=colour)[2]
        entries.append((shapes[0], name))
    panel.set(xlabel=label, ylabel="units", xlim=limits)
    panel.locator_params(axis="y", integer=True)
    return _with_legend([panel], entries if len(entries) > 1 else [])


Entries = list[tuple[Any, str]]  # of a legend


def _single(panel: Any, view: View, contrast: Contrast, channel: int, truth: Any) -> Entries:
    panel.axhline(0, color="black", linewidth=0.6)
    line, band = _draw(panel, view, contrast.line, channel, {"color": EFFECT, "zorder": 3}, 0.2)
    entries = [(line, "estimate"), (band, f"{percent(view.level)} simultaneous band")]
    if contrast.naive is not None:
        (naive,) = panel.plot(view.grid, contrast.naive[channel], "--", color=GREY)
        entries.append((naive, "naive slope" if view.design == "dose" else "naive difference"))
    if truth is not None:
        (true,) = panel.plot(view.grid, truth[channel], ":", color=COLOURS[0], lw=2.2, zorder=4)
        entries.append((true, "true effect"))
    return [*entries, (_rug(panel, view, contrast, channel, MARK, 0), CLEAR)]


def _several(panel: Any, view: View, contrasts: list[Contrast], channel: int) -> Entries:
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


def _lines(panel: Any, view: View, lines: list[Line], channel: int, pens: list[Any]) -> Entries:
    shade = 0.36 / max(len(lines), 2) * (len(lines) <= MOST_BANDS)
    return [
        (_draw(panel, view, line, channel, style, shade)[0], line.name)
        for line, style in zip(lines, pens, strict=True)
    ]


def _draw(panel: Any, view: View, line: Line, channel: int, style: Any, shade: float) -> Any:
    is_point, limits = len(view.grid) == 1, (line.lower[channel], line.upper[channel])
    (drawn,) = panel.plot(view.grid, line.estimate[channel], marker="o" * is_point, **style)
    if not shade:
        return drawn, None
    fill = panel.vlines if is_point else panel.fill_between
    return drawn, fill(view.grid, *limits, color=style["color"], alpha=shade, lw=6 * is_point)


def _rug(panel: Any, view: View, contrast: Contrast, channel: int, colour: str, row: int) -> Any:
    clear = view.grid[contrast.signs[channel] != 0]
    height, place = np.full(len(clear), 0.018 + 0.027 * row), panel.get_xaxis_transform()
    return panel.plot(clear, height, "s", color=colour, ms=3.5, transform=place)[0]


def _panels(count: int, size: tuple[float, float] = PANEL) -> list[Any]:
    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def _label(panel: Any, terms: Terms, channel: str, axis: str) -> None:
    title = terms.title(channel)
    if title != channel:
        title = title[0].upper() + title[1:]
    # Curves of one feature differ only in their labels, so a long title goes on two lines.
    lines = title.split(": ", 1) if len(title) > LONGEST_TITLE else [title]
    panel.set_title(
        "\n".join(short(line, LONGEST_TITLE) for line in lines), loc="left", fontsize=11
    )
    quantity = "number" if terms.counts(channel) else terms.quantity(channel)
    panel.set(xlabel=short(terms.axis_label, 60), ylabel=axis.format(quantity))
    panel.margins(x=0, y=0.08)


def _with_legend(panels: list[Any], entries: Entries) -> Figure:
    figure: Figure = panels[0].figure
    if entries:
        names = [short(name) for _, name in entries]
        fitting = int(figure.get_figwidth() / (0.65 + 0.065 * max(map(len, names))))
        layout = {"ncols": max(fitting, 1), "frameon": False, "fontsize": 9}
        handles = [handle for handle, _ in entries]
        legend = figure.legend(handles, [" "] * len(names), loc="outside lower center", **layout)
        # Set afterwards, since matplotlib would hide a name that begins with an underscore.
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)
        rows = -(-len(names) // max(fitting, 1))
        figure.set_figheight(figure.get_figheight() + 0.19 * (rows - 2))
    return figure
