"""A quicker reading of the commonest tables of points, whose lines are all alike."""

import re
from collections.abc import Sequence

import numpy as np

from fastsil.core.bars import Floats
from fastsil.readers.point_axes import plain, scale_of
from fastsil.readers.point_table import GROUP, IMAGE, Layout, find_layout

PLAIN_HEADER = re.compile(r"x,y(,z)?(?=[\r\n])", re.IGNORECASE)
SAMPLE = 10  # lines at either end, from which the layout is taken


def read_regular(text: str, chosen: Sequence[str | int] | None) -> tuple[Layout, Floats] | None:
    """Return what the general reader would, or None if anything needs a closer look."""
    header, *lines = text.rstrip().splitlines() or [""]
    try:
        if chosen is None and PLAIN_HEADER.match(text) and lines:
            names = tuple(header.split(","))
            layout = Layout([], list(range(len(names))), names, scale_of([None] * len(names)))
        elif len(lines) > 4 * SAMPLE:
            layout = find_layout("\n".join([header, *lines[:SAMPLE], *lines[-SAMPLE:]]), chosen)
            if layout.notes or len(layout.body) != 2 * SAMPLE or _names_groups(header):
                return None
        else:
            return None
        delimiter = next((mark for mark in ";\t," if mark in lines[0]), " ")
        n_cells = len(layout.body[0][1]) if layout.body else len(layout.columns)
        # Lines of one width, without quotes or comments, cannot have slipped sideways.
        widths = {line.count(delimiter) + 1 for line in lines}
        body = text[len(header) :]
        marks = ['"', "#", "%", "//", *["  ", " \n", " \r", "\n "] * (delimiter == " ")]
        if widths != {n_cells} or any(mark in body for mark in marks):
            return None
        points = np.loadtxt(
            lines, delimiter=delimiter, usecols=layout.columns, comments=None, ndmin=2
        )
    except ValueError:
        return None
    return (layout, points) if np.isfinite(points).all() else None


def _names_groups(header: str) -> bool:
    names = (plain(name.strip('#/%" ')) for name in re.split(r"[,;\t|]", header) + header.split())
    return any(IMAGE.fullmatch(name) or GROUP.fullmatch(name) for name in names)
