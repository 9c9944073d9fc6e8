"""Figures. Text that comes from the user is drawn as it is, never parsed as mathematics."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsil import Curves, drawing
from tate.inputs.arrays import Bools, Floats
from tate.results.view import Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:
    Figure = Any


def plot_curves(
    curves: Curves,
    lines: list[Line],
    quantity: str,
    level: float,
    ax: Any,
    zero: bool = False,
    dashed: tuple[Floats, ...] = (),
) -> Figure:
    panels, grid = _panels(curves, ax), curves.grid
    has_band = not np.isnan(lines[0].lower).all()
    band_name = f"{100 * level:g}% {'simultaneous band' if len(grid) > 1 else 'interval'}"
    for channel, panel in enumerate(panels):
        if zero:
            panel.axhline(0, color="0.4", linewidth=0.8)
        entries = []
        for place, (name, estimate, lower, upper) in enumerate(lines):
            grid = grid if len(grid) > 1 else np.array([place])  # points stand side by side
            limits = (lower[channel], upper[channel]) if has_band else None
            line, band = drawing.curve(panel, grid, estimate[channel], limits, label=name)
            entries.append((line, name))
        if has_band and len(lines) == 1:
            band.set_label(band_name)
            entries.append((band, band_name))
        for values in dashed:
            drawing.curve(panel, grid, values[channel], color=line.get_color(), ls="--", lw=1)
        if len(grid) == 1:
            panel.set(xticks=[], xlim=(-1, len(lines)))
        panel.set_ylabel(quantity, parse_math=False)
        if channel == 0:
            title = f"with {band_name}s" if has_band and len(lines) > 1 else None
            drawing.legend(panel, entries, title=title)
    return panels[0].figure


def plot_surface(
    curves: Curves,
    doses: Floats,
    surface: Floats,
    marks: dict[float, Bools],
    quantity: str,
    level: float,
    ax: Any,
    is_log: bool,
) -> Figure:
    """Draw a `surface` of shape (doses, channels, T), with dots at each dose's `marks`."""
    panels, grid = _panels(curves, ax), curves.grid
    edges = grid if len(grid) > 1 else grid + np.array([-0.25, 0.25])
    for channel, panel in enumerate(panels):
        values = np.broadcast_to(surface[:, channel], (len(doses), len(edges)))
        limit = np.abs(values).max() or 1
        mesh = panel.pcolormesh(edges, doses, values, cmap="RdBu_r", vmin=-limit, vmax=limit)
        panel.figure.colorbar(mesh, ax=panel, label=quantity)
        for dose, found in marks.items():
            points = grid[found[channel]]
            panel.plot(points, np.full(len(points), dose), "o", ms=3.5, color="k", mec="w", mew=0.5)
        if is_log:  # which is linear between a dose of 0 and the next
            panel.set_yscale("symlog", linthresh=doses[doses > 0][0])
            panel.set_ylim(doses[0], doses[-1])
        note = f"dots: the {100 * level:g}% simultaneous band excludes zero"
        panel.set_xlabel(f"{panel.get_xlabel()}\n{note}".strip(), parse_math=False)
        panel.set_ylabel("dose")
    return panels[0].figure


def plot_order(
    curves: Curves,
    order: tuple[str, Floats],
    names: Any,
    estimates: Floats,
    marks: Bools,
    quantity: str,
    level: float,
    ax: Any,
) -> Figure:
    """Draw contrasts as the rows of a surface, at their places in an `order`, such as of visits."""
    (axis, places), step = order, 1 + len(names) // 13
    rows = places if len(places) > 1 else places + np.array([-0.25, 0.25])
    dots = dict(zip(places.tolist(), marks, strict=True))
    panels = _panels(curves, ax)
    figure = plot_surface(curves, rows, estimates, dots, quantity, level, panels, False)
    for panel in panels:
        panel.set_yticks(places[::step], names[::step], parse_math=False)
        panel.set_ylabel(axis, parse_math=False)
    return figure


def draw_overlap(panel: Any, groups: dict[str, Floats], quantity: str, span: Any) -> None:
    panel.set_title("Overlap")
    if not groups:
        _leave_empty(panel, "no propensity model")
        return
    drawing.legend(panel, drawing.histograms(panel, groups, span))
    panel.set_xlabel(quantity)
    panel.margins(y=0.125 * len(groups))


def draw_balance(panel: Any, balance: Any, quantity: str, after: str) -> None:
    panel.set_title("Balance")
    if balance.empty:
        _leave_empty(panel, "no covariates")
        return
    panel.axvspan(-0.1, 0.1, color="0.92")
    rows = np.arange(len(balance))
    panel.plot(balance["before"], rows, "o", color="0.4", mfc="none", label="before")
    panel.plot(balance["after"], rows, "o", color="C2", label=after)
    _name_rows(panel, list(balance["covariate"]))
    panel.set_xlabel(quantity)
    panel.set_ylim(1.15 * len(balance), -1)
    panel.legend(fontsize="small", loc="lower center", ncols=2)


def draw_fit(panel: Any, shares: Floats | None, labels: tuple[str, ...], aside: str) -> None:
    panel.set_title("Held-out fit" + aside)
    if shares is None:
        _leave_empty(panel, "no outcome model")
        return
    panel.barh(np.arange(len(shares)), shares, height=0.4, color="C2")
    _name_rows(panel, list(labels))
    panel.set(xlabel="R² of the outcome model", xlim=(min(0, shares.min()), 1))


def _panels(curves: Curves, ax: Any) -> list[Any]:
    """Return a panel for each channel, with its name and that of its axis."""
    panels = drawing.panels(len(curves.labels), ax, (4.4 if curves.labels[1:] else 6.4, 3.6))
    for panel, channel in zip(panels, curves.channels, strict=True):
        panel.set_title(channel.label, parse_math=False, pad=16 if channel.feature else None)
        if channel.feature:
            place = {"transform": panel.transAxes, "ha": "center", "parse_math": False}
            panel.text(0.5, 1.02, channel.feature, color="0.35", size="small", **place)
        panel.set_xlabel(channel.axis_label * (len(curves.grid) > 1), parse_math=False)
    return panels


def _name_rows(panel: Any, names: list[str]) -> None:
    short = [name if len(name) <= 32 else name[:31] + "…" for name in names]
    panel.set_yticks(range(len(names)), short, parse_math=False)
    panel.set_ylim(len(names), -1)


def _leave_empty(panel: Any, reason: str) -> None:
    panel.text(0.5, 0.5, reason, ha="center", color="0.4", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
