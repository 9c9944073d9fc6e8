"""The figures of effect.png and the report, as PNG bytes. No window or global state is touched."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import tate
from tate.study.report.wording import described, percent

TREATED, CONTROL, EFFECT, MARK, GREY = "#c8501e", "#1f6fb2", "#1f4e8c", "#ffb000", "#6b7280"
PANEL = (4.8, 3.4)  # inches: small, so that the text stays legible on a phone
DPI = 170
COLUMNS = 3


def _panels(count: int, size: tuple[float, float] = PANEL) -> list[Any]:
    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, at + 1) for at in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def _png(panel: Any, legend_columns: int = 2) -> bytes:
    handles, names = panel.get_legend_handles_labels()
    panel.figure.legend(
        handles, names, loc="outside lower center", ncols=legend_columns, frameon=False, fontsize=9
    )
    data = io.BytesIO()
    panel.figure.savefig(data, format="png", dpi=DPI, metadata={"Software": None})
    return data.getvalue()


def _label(panel: Any, channel: str, quantity: str) -> None:
    panel.set_title(described(channel), parse_math=False, loc="left", fontsize=11)
    panel.set(xlabel="filtration value t", ylabel=quantity)
    panel.margins(x=0)


def effects(effect: tate.Effect, level: float, truth: Any, channel: int | None = None) -> bytes:
    """Draw one channel's effect, or every channel's."""
    channels = range(len(effect.labels)) if channel is None else [channel]
    alone = channel is None and len(channels) == 1
    panels = _panels(len(channels), (7, 4) if alone else PANEL)
    grid, (lower, upper) = effect.grid, effect.band(level)
    for panel, at in zip(panels, channels, strict=True):
        panel.axhline(0, color="black", linewidth=0.6)
        name = f"{effect.method.upper()} estimate"
        panel.plot(grid, effect.estimate[at], color=EFFECT, label=name, zorder=3)
        band = f"{percent(level)} simultaneous band"
        panel.fill_between(grid, lower[at], upper[at], color=EFFECT, alpha=0.2, lw=0, label=band)
        panel.plot(grid, effect.unadjusted[at], "--", color=GREY, label="naive difference")
        if truth is not None:
            panel.plot(grid, truth[at], ":", color=TREATED, lw=2.2, label="true effect", zorder=4)
        clear = grid[(lower[at] > 0) | (upper[at] < 0)]
        rug = {"color": MARK, "ms": 3.5, "transform": panel.get_xaxis_transform()}
        panel.plot(clear, np.full(len(clear), 0.015), "s", label="band excludes zero", **rug)
        _label(panel, effect.labels[at], "effect: treated − control")
    return _png(panels[0], 2 if channel is not None else 3)


def arms(effect: tate.Effect, level: float, channel: int) -> bytes:
    (panel,) = _panels(1)
    for name, arm, colour, style in (
        ("treated", effect.treated_mean, TREATED, "-"),
        ("control", effect.control_mean, CONTROL, "--"),
    ):
        lower, upper = arm.band(level)
        panel.plot(effect.grid, arm.estimate[channel], style, color=colour, label=name)
        panel.fill_between(effect.grid, lower[channel], upper[channel], fc=colour, alpha=0.2)
    _label(panel, effect.labels[channel], "adjusted mean")
    return _png(panel)


def overlap(diagnostics: tate.Diagnostics) -> bytes:
    (panel,) = _panels(1)
    for name, arm, colour in (("treated", True, TREATED), ("control", False, CONTROL)):
        chances = np.asarray(diagnostics.propensity_raw)[diagnostics.treatment == arm]
        panel.hist(chances, 25, (0, 1), histtype="stepfilled", alpha=0.5, color=colour, label=name)
    panel.set(xlabel="chance of treatment (propensity)", ylabel="units", xlim=(0, 1))
    panel.locator_params(axis="y", integer=True)
    return _png(panel)


def marked(image: Any, marks: Any, limits: Sequence[float]) -> bytes:
    """Draw a 2-D image or a signal, with rings around the pixels that `marks` indexes."""
    figure = Figure((2.4, 2.4))
    panel = figure.add_axes((0, 0, 1, 1))
    if image.ndim == 1:
        panel.plot(image, color=GREY, linewidth=0.8)
        x, y = marks[:, 0], image[marks[:, 0]]
    else:
        step = max(image.shape) // 1000 + 1
        extent = (-0.5, image.shape[1] - 0.5, image.shape[0] - 0.5, -0.5)
        panel.imshow(image[::step, ::step], "gray", vmin=limits[0], vmax=limits[1], extent=extent)
        x, y = marks[:, 1], marks[:, 0]
    for colour, width in (("black", 2.4), (MARK, 1.3)):
        panel.scatter(x, y, 70, facecolors="none", edgecolors=colour, linewidths=width)
    panel.set_axis_off()
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=DPI, transparent=True, metadata={"Software": None})
    return data.getvalue()
