"""What the figures of both packages are made of. A user's text is never parsed as mathematics."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

COLUMNS = 3
OWN_FONT = "DejaVu Sans"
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
        if lent := typefaces(name):
            text.set_fontfamily([*text.get_fontfamily(), *lent])


def typefaces(text: str) -> list[str]:
    """Name the installed fonts that have the letters which matplotlib's own font lacks."""
    return [name for name in dict.fromkeys(map(typeface, text)) if name and name != OWN_FONT]


@functools.cache
def typeface(letter: str) -> str | None:
    """Name an installed font that has the letter, if there is one."""
    if letter.isascii():
        return OWN_FONT
    return next((font.name for font in _fonts() if ord(letter) in _letters(font.fname)), None)


def _fonts() -> Iterator[Any]:
    """Give upright fonts: matplotlib's own, and then the sans-serif ones first."""
    from matplotlib.font_manager import fontManager

    yield from (font for font in fontManager.ttflist if font.fname.endswith("DejaVuSans.ttf"))
    _add_new_fonts()
    upright = (font for font in fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        if "lastresort" not in font.name.lower().replace(" ", ""):  # which draws only boxes
            yield font


@functools.cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once, so it misses one that was installed to mend a figure."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(path)


@functools.cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()
