"""Many contrasts in one chart. Make and save it within `canvas.drawing`."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tate.results import region_map
from tate.results.view import Entry, View, runs
from tate.study.report import canvas, terms
from tate.study.report.figures import CLEAR, set_title

MOST_ROWS, MOST_NAMES = 30, 12


def rows(view: View, contrasts: list[Entry], channel: int, axis: str = "") -> Figure:
    """Draw a row of colour for each contrast, pale but where a line marks it clear."""
    panel, about = canvas.panel(), view.channels[channel]
    values = np.array([each.line.estimate[channel] for each in contrasts])
    reach = np.abs(values[np.isfinite(values)]).max(initial=0) or 1
    shades = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "rasterized": True}
    grid, margin = view.grid, 0.25 * (len(view.grid) == 1)
    edges = np.concatenate([grid[:1] - margin, (grid[1:] + grid[:-1]) / 2, grid[-1:] + margin])
    levels = np.arange(len(values) + 1) - 0.5
    mesh = panel.pcolormesh(edges, levels, values, **shades)
    unclear = np.ma.masked_not_equal([each.signs[channel] for each in contrasts], 0)
    veil = {"cmap": "Greys", "vmin": 0, "vmax": 1, "alpha": 0.5, "rasterized": True}
    panel.pcolormesh(edges, levels, unclear, **veil)
    clear = [
        point
        for row, each in enumerate(contrasts)
        for a, b in runs(each.signs[channel])
        for point in (
            (edges[a], row),
            (edges[b + 1], row),
            [np.nan] * 2,
        )
    ]
    for colour, width in ("white", 2.6), ("black", 1.2):
        (line,) = panel.plot(*np.reshape(clear, (-1, 2)).T, color=colour, linewidth=width)
    named = range(0, len(contrasts), -(-len(contrasts) // MOST_NAMES) if axis else 1)
    names = [canvas.short(contrasts[row].name, 16) for row in named]
    panel.set_yticks(named, names, fontsize=8)
    panel.set(xlim=edges[[0, -1]], ylim=(len(values) - 0.5, -0.5), ylabel=canvas.short(axis, 28))
    panel.set_xlabel(canvas.short(about.axis_label, 40))
    set_title(panel, terms.title(about))
    left = 0.25 + 0.25 * bool(axis) + canvas.LETTER * max(map(canvas.span, names))
    height = max(canvas.HEIGHT, 0.135 * len(names))
    figure = canvas.framed(panel, [(line, CLEAR)], height, left, right=1.05)
    box = panel.get_position()
    scale = figure.add_axes((box.x1 + 0.02, box.y0, 0.025, box.height))
    figure.colorbar(mesh, scale, label=view.words.axis.format(terms.height(about)))
    scale.tick_params(labelsize=8)
    return figure


def regions(view: View, pictured: bool) -> Any:
    """Draw the map of regions, over the first unit's image only if units may be `pictured`."""
    known = {k: v for k, v in view.curves.regions.items() if pictured or k != "image"}
    return region_map.draw(
        replace(view, curves=replace(view.curves, regions=known)), offscreen=True
    )
