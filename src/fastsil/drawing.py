"""What the figures of both packages are made of. A user's text is never parsed as mathematics."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

COLUMNS = 3
Entries = Sequence[tuple[Any, str]]  # of a legend: what was drawn, and its name


def panels(
    count: int, ax: Any = None, size: tuple[float, float] = (4.6, 3.5), offscreen: bool = False
) -> list[Any]:
    """Return the user's Axes `ax`, or new ones of `size` inches each.

    An `offscreen` figure is unknown to pyplot, so it opens no window and needs no closing.
    """
    if ax is not None:
        given = list(np.ravel(ax))
        if len(given) != count:
            raise ValueError(f"ax must hold {count} Axes, one for each panel; got {len(given)}")
        return given
    new: Any
    if offscreen:
        from matplotlib.figure import Figure as new
    else:
        from matplotlib.pyplot import figure as new

    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    figure = new(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def curve(
    panel: Any, grid: Any, values: Any, band: Any = None, shade: float = 0.22, **style: Any
) -> tuple[Any, Any]:
    """Draw a curve and its (lower, upper), and return both. One grid point is a dot on a bar."""
    is_point = len(grid) == 1
    (line,) = panel.plot(grid, values, **{"marker": "o" * is_point} | style)
    if band is None or not shade:
        return line, None
    fill = panel.vlines if is_point else panel.fill_between
    return line, fill(grid, *band, color=line.get_color(), alpha=shade, linewidth=5 * is_point)


def histograms(
    panel: Any, groups: Mapping[str, Any], span: Any, colours: Iterable[str] = ()
) -> Entries:
    """Draw each group's values over the others', counting units."""
    palette, entries = iter(colours), []
    for name, values in groups.items():
        style = {"histtype": "stepfilled", "alpha": 0.5, "color": next(palette, None)}
        entries.append((panel.hist(values, 25, range=span, **style)[2][0], name))
    panel.set_ylabel("units")
    panel.locator_params(axis="y", integer=True)
    return entries


def legend(owner: Any, entries: Entries, **options: Any) -> None:
    """Give Axes or a figure a legend."""
    options = {"fontsize": "small", "title_fontsize": "small"} | options
    drawn = owner.legend([handle for handle, _ in entries], [" "] * len(entries), **options)
    # Set afterwards, since matplotlib would hide a name that begins with an underscore.
    for text, (_, name) in zip(drawn.get_texts(), entries, strict=True):
        text.set(text=name, parse_math=False)
