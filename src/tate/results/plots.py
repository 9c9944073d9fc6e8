"""Figures. Text that comes from the user is drawn as it is, never parsed as mathematics."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tate.inputs.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = 3


class Line(NamedTuple):
    """A curve for each channel, with a band that is NaN if there is none, and dashed `asides`."""

    name: str
    estimate: Floats
    lower: Floats
    upper: Floats
    asides: tuple[Floats, ...] = ()


def plot_curves(
    grid: Floats,
    labels: tuple[str, ...],
    lines: list[Line],
    quantity: str,
    level: float,
    ax: Any,
    zero: bool = False,
) -> "Figure":
    panels = _panels(len(labels), ax)
    has_band = not np.isnan(lines[0].lower).all()
    band_name = f"{100 * level:g}% simultaneous band"
    for channel, (panel, label) in enumerate(zip(panels, labels, strict=True)):
        if zero:
            panel.axhline(0, color="0.4", linewidth=0.8)
        handles, names = [], [line.name for line in lines]
        for line in lines:
            marker = "o" if len(grid) == 1 else None
            handles += panel.plot(grid, line.estimate[channel], marker=marker, label=line.name)
            for aside in line.asides:
                colour = handles[-1].get_color()
                panel.plot(grid, aside[channel], "--", marker=marker and "_", color=colour, lw=1)
            if has_band:
                limits, colour = (line.lower[channel], line.upper[channel]), handles[-1].get_color()
                shade = panel.vlines if len(grid) == 1 else panel.fill_between
                band = shade(grid, *limits, color=colour, alpha=0.22, linewidth=4 * bool(marker))
                if len(lines) == 1:
                    band.set_label(band_name)
                    handles.append(band)
                    names.append(band_name)
        panel.set_title(label, parse_math=False)
        panel.set_xlabel("filtration value t")
        panel.set_ylabel(quantity, parse_math=False)
        if channel == 0:
            title = f"with {band_name}s" if has_band and len(lines) > 1 else None
            _legend(panel, handles, names, title)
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
) -> "Figure":
    """Draw a `surface` of shape (doses, channels, T), with dots at each dose's `marks`."""
    panels = _panels(len(labels), ax)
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
        note = f"dots: the {100 * level:g}% simultaneous band excludes zero"
        panel.set(xlabel=f"filtration value t\n{note}", ylabel="dose")
    return panels[0].figure


def diagnostic_panels(n_covariates: int, ax: Any) -> list[Any]:
    return _panels(3, ax, height=max(3.6, 1.2 + 0.2 * n_covariates))


def draw_overlap(panel: Any, groups: dict[str, Floats], quantity: str, span: Any) -> None:
    panel.set_title("Overlap")
    if not groups:
        _leave_empty(panel, "no propensity model")
        return
    bars = [panel.hist(values, bins=25, range=span, alpha=0.55)[2] for values in groups.values()]
    panel.set(xlabel=quantity, ylabel="units")
    panel.margins(y=0.125 * len(groups))
    _legend(panel, [bar[0] for bar in bars], list(groups))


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


def _legend(panel: Any, handles: list[Any], names: list[str], title: str | None = None) -> None:
    legend = panel.legend(
        handles, [" "] * len(names), title=title, fontsize="small", title_fontsize="small"
    )
    # Set afterwards, since matplotlib would hide a name that begins with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def _panels(count: int, ax: Any, height: float = 3.6) -> list[Any]:
    if ax is not None:
        panels = list(np.ravel(ax))
        if len(panels) != count:
            raise ValueError(f"ax must hold {count} Axes, one for each panel; got {len(panels)}")
        return panels
    import matplotlib.pyplot as plt

    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(max(6.4, 4.4 * columns), height * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, panel + 1) for panel in range(count)]


def _name_rows(panel: Any, names: list[str]) -> None:
    short = [name if len(name) <= 32 else name[:31] + "…" for name in names]
    panel.set_yticks(range(len(names)), short, parse_math=False)
    panel.set_ylim(len(names), -1)


def _leave_empty(panel: Any, reason: str) -> None:
    panel.text(0.5, 0.5, reason, ha="center", color="0.4", transform=panel.transAxes)
    panel.set(xticks=[], yticks=[])
