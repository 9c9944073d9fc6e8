"""Each unit's value as a dot, by arm. Make and save the chart within `canvas.drawing`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tate.study.report import canvas
from tate.study.report.canvas import COLOURS, CONTROL, GREY, short
from tate.study.report.figures import set_title

MOST_DOTS = 500  # of an arm
MARKERS = "o^sDv"
LEVELS, REACH = 30, 0.3  # dots spread sideways within each level, by at most the reach


def by_arm(values: Any, groups: Mapping[str, Any], clusters: Any, title: str, axis: str) -> Figure:
    """Draw the arms' plain means as bars, and their clusters' as large marks."""
    panel, n_arms = canvas.panel(), len(groups)
    groups = {name: own[np.isfinite(values[own])] for name, own in groups.items()}
    every = np.concatenate(list(groups.values()))
    codes = None if clusters is None else np.unique(clusters, return_inverse=True)[1]
    if codes is not None and np.bincount(codes[every]).max() == 1:
        codes = None
    step, entries = np.ptp(values[every]) / LEVELS or 1, {}
    for arm, own in enumerate(groups.values()):
        if not len(own):
            continue
        shown = own[:: -(-len(own) // MOST_DOTS)]
        x, colour = arm + _spread(values[shown], step), (CONTROL, *COLOURS)[arm % 7]
        style = {"ls": "", "mew": 0, "ms": 5 if len(shown) < 40 else 3.2}
        if codes is None:
            entries["a unit"] = panel.plot(x, values[shown], "o", c=colour, alpha=0.6, **style)[0]
        else:
            members, local = np.unique(codes[own], return_inverse=True)
            means = np.bincount(local, values[own]) / np.bincount(local)
            places = arm + _spread(means, 2 * step)
            for kind in np.unique(members % (len(COLOURS) * len(MARKERS))):
                pen = {"c": COLOURS[kind % len(COLOURS)], "marker": MARKERS[kind % len(MARKERS)]}
                inside, mine = (
                    each % (len(COLOURS) * len(MARKERS)) == kind for each in (codes[shown], members)
                )
                panel.plot(x[inside], values[shown][inside], alpha=0.45, **style, **pen)
                large = {"ls": "", "ms": 7 if len(members) < 30 else 4, "mec": "black", "mew": 0.7}
                panel.plot(
                    places[mine][:MOST_DOTS], means[mine][:MOST_DOTS], zorder=3, **large, **pen
                )
            entries["a unit"] = panel.plot([], [], "o", c=GREY, **style)[0]
            entries["a cluster's mean"] = panel.plot([], [], "o", c=GREY, **large)[0]
        bar = [arm - 1.3 * REACH, arm + 1.3 * REACH], [values[own].mean()] * 2
        entries["the arm's mean"] = panel.plot(*bar, color="black", linewidth=1.5, zorder=4)[0]
    room = int((canvas.WIDTH - canvas.LEFT) / n_arms / canvas.LETTER) - 1
    names = [_folded(name, room) for name in groups]
    panel.set_xticks(range(n_arms), names, fontsize=9)
    panel.set(xlim=(-0.55, n_arms - 0.45), ylabel=short(axis, 30))
    panel.locator_params(axis="y", integer=not np.any(values[every] % 1))
    set_title(panel, title)
    return canvas.framed(panel, [(handle, name) for name, handle in entries.items()])


def _spread(values: Any, step: float) -> Any:
    """Set the dots of like value side by side, so that the width shows how many there are."""
    _, level, counts = np.unique(np.round(values / step), return_inverse=True, return_counts=True)
    rank = np.argsort(np.argsort(level, kind="stable")) - (counts.cumsum() - counts)[level]
    return (rank - (counts[level] - 1) / 2) * min(2 * REACH / counts.max(), 0.09)


def _folded(name: str, room: int) -> str:
    """Put a long name on two lines."""
    name = short(name, 2 * room)
    if canvas.span(name) <= room:
        return name
    cut = name.rfind(" ", 0, room + 1) + 1 or len(name) // 2
    return f"{name[:cut].rstrip()}\n{short(name[cut:], room)}"
