"""Plots of diagrams and of curves. The user's text is never parsed as mathematics."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsil import drawing
from fastsil.core.bars import Floats
from fastsil.core.channel import Channel
from fastsil.filtrations.precomputed import as_pairs, by_degree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARKERS = "o^sDv"  # so that degrees differ in more than colour
DRAWN_UNITS = 30  # of each group
MOST_GROUPS = 10  # the colours of matplotlib's cycle


def plot_diagram(diagrams: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw each bar as a point (birth, death), with endless bars on a dashed line.

    Parameters
    ----------
    diagrams : dict or array
        The result of a filtration's ``diagrams``, or anything else that `Precomputed` takes.
    ax : matplotlib Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import fastsil as fs
    >>> ax = fs.plot_diagram(fs.Alpha().diagrams([[0, 0], [6, 0], [6, 8], [0, 8]]))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['H0', 'H1']
    """
    split = by_degree(diagrams)
    groups = {0: as_pairs(diagrams)} if split is None else split
    if ax is None:
        (ax,) = drawing.panels(1, size=(4.5, 4.5))
    bars = np.concatenate([np.empty((0, 2)), *groups.values()])
    finite = bars[np.isfinite(bars)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
    span = high - low or max(abs(high), 1.0)
    floor, ceiling = low - span / 10, high + span / 10
    left = (floor if (bars == -np.inf).any() else low) - span / 15
    right = (ceiling if (bars == np.inf).any() else high) + span / 15

    ax.plot([left, right], [left, right], color="0.6", linewidth=0.8, zorder=0)
    for end, level, name in ((np.inf, ceiling, "∞"), (-np.inf, floor, "−∞")):
        if (bars[:, 1] == end).any():
            ax.axhline(level, color="0.6", linewidth=0.8, linestyle="--", zorder=0)
            ax.text(1.02, level, name, transform=ax.get_yaxis_transform(), va="center")
    for degree, pairs in groups.items():
        births, deaths = np.clip(pairs, floor, ceiling).T
        ax.scatter(
            births,
            deaths,
            s=30 if len(bars) < 200 else 12,
            color=f"C{degree}",
            marker=MARKERS[degree % len(MARKERS)],
            alpha=0.7,
            linewidths=0,
            label=None if split is None else f"H{degree}",
        )
    ax.set(xlim=(left, right), ylim=(left, right), xlabel="birth", ylabel="death", aspect="equal")
    if split:
        superlevel = (bars[:, 0] > bars[:, 1]).any()
        ax.legend(loc="upper left" if superlevel else "lower right")
    return ax


def plot_curves(
    values: Floats, grid: Floats, channels: tuple[Channel, ...], by: Any, ax: Any
) -> "Figure":
    groups = _groups(by, np.isfinite(values).all(axis=(1, 2)))
    panels, marker = drawing.panels(len(channels), ax, (4.4, 3.4)), "o" * (len(grid) == 1)
    for at, (panel, channel) in enumerate(zip(panels, channels, strict=True)):
        entries = []
        for number, (name, units) in enumerate(groups.items()):
            style = {"color": f"C{number}", "marker": marker}
            drawn = units[np.linspace(0, len(units) - 1, min(len(units), DRAWN_UNITS), dtype=int)]
            panel.plot(grid, values[drawn, at].T, linewidth=0.6, alpha=0.25, **style)
            (mean,) = panel.plot(grid, values[units, at].mean(0), linewidth=2.2, zorder=3, **style)
            entries.append((mean, f"{name} (n = {len(units):,})"))
        panel.set_title(channel.label, parse_math=False)
        panel.set_xlabel(channel.axis_label, parse_math=False)
        if at == 0:
            drawing.legend(panel, entries)
    figure: Figure = panels[0].figure
    return figure


def _groups(by: Any, usable: Any) -> dict[Any, Any]:
    import pandas as pd

    if not usable.any():
        raise ValueError("there is no unit with curves to plot")
    if by is None:
        return {"mean": np.flatnonzero(usable)}
    if np.shape(by) != usable.shape:
        raise ValueError(
            f"by must give a group for each of the {len(usable)} units; got shape {np.shape(by)}"
        )
    column = by if isinstance(by, pd.Series) else np.asarray(by, dtype=object)
    codes, names = pd.factorize(column, sort=True, use_na_sentinel=False)
    if len(names) > MOST_GROUPS:
        raise ValueError(
            f"by has {len(names)} groups, and at most {MOST_GROUPS} can be told apart; for a "
            "quantity, pass bins such as pd.qcut(by, 4)"
        )
    groups = {name: np.flatnonzero(usable & (codes == code)) for code, name in enumerate(names)}
    return {name: units for name, units in groups.items() if len(units)}
