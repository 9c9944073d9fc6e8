"""Figures. Text that comes from the user is drawn as it is, never parsed as mathematics."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fastsil import drawing
from tate.inputs.arrays import Bools, Floats
from tate.results.view import Line

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:
    Figure = Any


def plot_curves(
    grid: Floats,
    labels: tuple[str, ...],
    lines: list[Line],
    quantity: str,
    level: float,
    ax: Any,
    zero: bool = False,
    dashed: tuple[Floats, ...] = (),
) -> Figure:
    panels = drawing.panels(len(labels), ax, _size(len(labels)))
    has_band = not np.isnan(lines[0].lower).all()
    band_name = f"{100 * level:g}% simultaneous band"
    for channel, (panel, label) in enumerate(zip(panels, labels, strict=True)):
        if zero:
            panel.axhline(0, color="0.4", linewidth=0.8)
        entries = []
        for name, estimate, lower, upper in lines:
            limits = (lower[channel], upper[channel]) if has_band else None
            line, band = drawing.curve(panel, grid, estimate[channel], limits, label=name)
            entries.append((line, name))
        if has_band and len(lines) == 1:
            band.set_label(band_name)
            entries.append((band, band_name))
        for values in dashed:
            drawing.curve(panel, grid, values[channel], color=line.get_color(), ls="--", lw=1)
        panel.set_title(label, parse_math=False)
        panel.set_xlabel("filtration value t")
        panel.set_ylabel(quantity, parse_math=False)
        if channel == 0:
            title = f"with {band_name}s" if has_band and len(lines) > 1 else None
            drawing.legend(panel, entries, title=title)
    return panels[0].figure


def plot_surface(
    grid: Floats,
    labels: tuple[str, ...],
    doses: Floats,
    surface: Floats,
    marks: dict[float, Bools],
    quantity: str,
    level: float,
    ax: Any,
    is_log: bool,
) -> Figure:
    """Draw a `surface` of shape (doses, channels, T), with dots at each dose's `marks`."""
    panels = drawing.panels(len(labels), ax, _size(len(labels)))
    edges = grid if len(grid) > 1 else grid + np.array([-0.25, 0.25])
    for channel, (panel, label) in enumerate(zip(panels, labels, strict=True)):
        values = np.broadcast_to(surface[:, channel], (len(doses), len(edges)))
        limit = np.abs(values).max() or 1
        mesh = panel.pcolormesh(edges, doses, values, cmap="RdBu_r", vmin=-limit, vmax=limit)
        panel.figure.colorbar(mesh, ax=panel, label=quantity)
        for dose, found in marks.items():
            points = grid[found[channel]]
            panel.plot(points, np.full(len(points), dose), "o", ms=3.5, color="k", mec="w", mew=0.5)
        panel.set_title(label, parse_math=False)
        if is_log:  # which is linear between a dose of 0 and the next
            panel.set_yscale("symlog", linthresh=doses[doses > 0][0])
            panel.set_ylim(doses[0], doses[-1])
        note = f"dots: the {100 * level:g}% simultaneous band excludes zero"
        panel.set(xlabel=f"filtration value t\n{note}", ylabel="dose")
    return panels[0].figure


def plot_order(
    grid: Floats,
    labels: tuple[str, ...],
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
    panels = drawing.panels(len(labels), ax, _size(len(labels)))
    figure = plot_surface(grid, labels, rows, estimates, dots, quantity, level, panels, False)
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


def _size(n_panels: int) -> tuple[float, float]:
    return 6.4 if n_panels == 1 else 4.4, 3.6


def _name_rows(panel: Any, names: list[str]) -> None:
    short = [name if len(name) <= 32 else name[:31] + "…" for name in names]
    panel.set_yticks(range(len(names)), short, parse_math=False)
    panel.set_ylim(len(names), -1)


def _leave_empty(panel: Any, reason: str) -> None:
    panel.text(0.5, 0.5, reason, ha="center", color="0.4", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
