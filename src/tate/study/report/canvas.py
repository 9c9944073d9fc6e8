"""What all figures share. None opens a window, and a user's text is never run as TeX."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from tate.study.findings import printable

CONTROL, EFFECT, MARK, GREY = "#4b5563", "#1f4e8c", "#ffb000", "#6b7280"
# Okabe and Ito's colours, which people with colour blindness can tell apart.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DASHES = ("-", "-.", ":")
DPI = 170
LONGEST_NAME = 40
SETTINGS = {
    "text.parse_math": False,
    "svg.fonttype": "none",  # text stays text, for an editor to change
    "svg.hashsalt": "tate",  # the same figure gives the same bytes
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Set the user's own style aside, for as long as figures are made and saved."""
    with style.context(["default", SETTINGS]):
        yield


def pen(index: int) -> dict[str, Any]:
    dashes = DASHES[index // len(COLOURS) % len(DASHES)]
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes}


def short(text: str, limit: int = LONGEST_NAME) -> str:
    """Fit a user's text in a figure, without the characters that XML forbids."""
    return printable(text if len(text) <= limit else text[: limit - 1] + "…")


def png(figure: Figure, **options: Any) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=DPI, metadata={"Software": None}, **options)
    return data.getvalue()


def svg(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None})
    return data.getvalue()
