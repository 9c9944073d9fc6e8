"""What all figures share. None opens a window, and a user's text is never run as TeX."""

import html
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

from fastsil.drawing import COLUMNS, OWN_FONT, Entries, legend, typeface, typefaces
from tate.study.findings import printable

CONTROL, EFFECT, MARK, GREY = "#4b5563", "#1f4e8c", "#ffb000", "#6b7280"
# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "-.", ":")
FONTS = ("Arial", "Liberation Sans", OWN_FONT)  # of the page too
FAMILY = ", ".join(f"'{name}'" for name in FONTS) + ", sans-serif"
DPI, SVG_DPI = 170, 130  # the latter is of the images within
LONGEST_NAME = 40
# In inches, and small, so that the text stays legible on a phone.
WIDTH, HEIGHT, LEFT, RIGHT, LINE, LETTER = 4.8, 2.2, 0.85, 0.2, 0.19, 0.075
SETTINGS = {
    "text.parse_math": False,
    "font.sans-serif": list(FONTS),
    "font.family": ["sans-serif", OWN_FONT],
    "svg.fonttype": "none",  # text stays text, for an editor to change
    "svg.hashsalt": "tate",  # the same figure gives the same bytes
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 5),  # so that the ticks' labels fit in the margin
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titley": 1.0,  # spares the search for a free place
    "axes.titlepad": 13,  # above the axis's power of ten
}


@dataclass
class Lettering:
    """What the figures' words need: other fonts, and numbers where none has their letters."""

    fonts: list[str] = field(default_factory=list)
    key: dict[str, str] = field(default_factory=dict)


_LETTERING: ContextVar[Lettering] = ContextVar("lettering")


@contextmanager
def drawing() -> Iterator[dict[str, str]]:
    """Set the user's own style aside, for as long as figures are made and saved.

    Words whose letters no installed font has are drawn as numbers. This yields their key.
    """
    token = _LETTERING.set(Lettering())
    try:
        with style.context(["default", SETTINGS]):
            yield _LETTERING.get().key
    finally:
        _LETTERING.reset(token)


def pen(index: int) -> dict[str, Any]:
    dashes = DASHES[index // len(COLOURS) % len(DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}


def short(text: str, limit: int = LONGEST_NAME) -> str:
    """Fit a user's text in a figure, without the characters that XML forbids."""
    text = _legible(printable(text))
    if span(text) <= limit:
        return text
    while span(text := text[:limit]) >= limit:
        text = text[:-1]
    return text + "…"


def span(text: str) -> int:
    """The width in Latin letters."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _legible(text: str) -> str:
    lettering = _LETTERING.get(Lettering())
    lettering.fonts += [name for name in typefaces(text) if name not in lettering.fonts]
    key = lettering.key
    runs = groupby(text, lambda letter: typeface(letter) is not None)
    words = (("".join(letters), is_drawn) for is_drawn, letters in runs)
    return "".join(
        word if is_drawn else key.setdefault(word, f"[{len(key) + 1}]") for word, is_drawn in words
    )


def panel() -> Any:
    """Begin a chart, for `framed` to end."""
    axes = Figure().add_axes((0, 0, 1, 1))
    axes.locator_params(nbins=6)
    return axes


def framed(
    axes: Any,
    entries: Entries = (),
    height: float = HEIGHT,
    left: float = LEFT,
    right: float = RIGHT,
) -> Figure:
    """Give a chart its legend and its margins. matplotlib's own layout would draw it twice more."""
    figure: Figure = axes.figure
    named = [(handle, short(name, 56)) for handle, name in entries]
    widest = max((span(name) for _, name in named), default=0)
    columns = max(int(WIDTH / (0.6 + LETTER * widest)), 1)
    below = 0.55 + LINE * -(-len(named) // columns) + 0.08 * bool(named)
    total = below + height + 0.4 + LINE * axes.get_title("left").count("\n")
    figure.set_size_inches(WIDTH, total)
    axes.set_position((left / WIDTH, below / total, 1 - (left + right) / WIDTH, height / total))
    axes.xaxis.set_label_coords(0.5, -0.3 / height)
    axes.yaxis.set_label_coords((0.22 - left) / (WIDTH - left - right), 0.5)
    if named:
        layout = {"ncols": columns, "frameon": False, "fontsize": 9, "columnspacing": 1.2}
        legend(figure, named, loc="lower center", borderaxespad=0, **layout)
    return figure


def _spelled(figure: Figure) -> Figure:
    lettering = _LETTERING.get(Lettering())
    for text in figure.findobj(Text) if lettering.fonts or lettering.key else ():
        text.set_text(_legible(text.get_text()))
        text.set_fontfamily(["sans-serif", OWN_FONT, *lettering.fonts])
    return figure


def svg(figure: Figure) -> bytes:
    data, unsigned = io.BytesIO(), {"Date": None, "Creator": None}
    _spelled(figure).savefig(data, format="svg", dpi=SVG_DPI, metadata=unsigned)
    return data.getvalue()


def png(*figures: Figure) -> bytes:
    """Draw figures side by side."""
    tiles = []
    for figure in figures:
        figure.set_dpi(DPI)
        tiles.append(Image.fromarray(np.asarray(_rendered(figure))))
    size, corners = _tiled([tile.size for tile in tiles], COLUMNS)
    whole, data = Image.new("RGB", size, "white"), io.BytesIO()
    for tile, corner in zip(tiles, corners, strict=True):
        whole.paste(tile, corner)
    whole.save(data, "png", dpi=(DPI, DPI), compress_level=3)
    return data.getvalue()


def _rendered(figure: Figure) -> Any:
    canvas = FigureCanvasAgg(_spelled(figure))
    canvas.draw()
    return canvas.buffer_rgba()


def sheet(drawn: Sequence[bytes], columns: int = COLUMNS, captions: Sequence[str] = ()) -> bytes:
    """Set SVG figures side by side in one file, without drawing them again."""
    if len(drawn) == 1 and not captions:
        return drawn[0]
    sizes, parts = [], []
    for at, figure in enumerate(drawn):
        _, *sides, body = re.split(r'viewBox="0 0 (\S+) (\S+)"[^>]*>', figure.decode(), maxsplit=1)
        width, height = map(float, sides)
        body = re.sub(r'(<\w+ id="|clip-path="url\(#|xlink:href="#)', rf"\1f{at}", body)
        parts.append(body.rpartition("</svg>")[0])
        sizes.append((width + 8, height + 24) if captions else (width, height))
        if captions:
            caption = html.escape(printable(captions[at]))
            font = f'font-family="{FAMILY}" font-size="10"'
            parts[-1] += f'<text x="2" y="{height + 12:g}" {font}>{caption}</text>'
    (width, height), corners = _tiled(sizes, columns)
    groups = (
        f'<g transform="translate({x:g} {y:g})">{part}</g>'
        for (x, y), part in zip(corners, parts, strict=True)
    )
    return document(width, height, "".join(groups))


def document(width: float, height: float, body: str) -> bytes:
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width:g}pt" height="{height:g}pt" viewBox="0 0 {width:g} {height:g}">{body}</svg>'
    ).encode()


def _tiled(sizes: Sequence[Any], columns: int) -> tuple[Any, list[Any]]:
    """Return the size of the whole, and each tile's corner."""
    width, height = map(max, zip(*sizes, strict=True))
    columns = 2 if len(sizes) == columns + 1 else min(columns, len(sizes))
    corners = [(at % columns * width, at // columns * height) for at in range(len(sizes))]
    return (columns * width, corners[-1][1] + height), corners
