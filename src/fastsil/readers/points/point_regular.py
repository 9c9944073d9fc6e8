"""A quicker reading of the commonest tables of points, whose lines are all alike."""

import re
from collections.abc import Sequence

import numpy as np

from fastsil.core.bars import Floats
from fastsil.readers.points.point_axes import plain, scale_of
from fastsil.readers.points.point_table import GROUP, IMAGE, Layout, find_layout

PLAIN_HEADER = re.compile(r"x,y(,z)?(?=[\r\n])", re.IGNORECASE)
SAMPLE = 10  # lines at either end, from which the layout is taken


def read_regular(text: str, chosen: Sequence[str | int] | None) -> tuple[Layout, Floats] | None:
    """Return what the general reader would, or None if anything needs a closer look."""
    first, *lines = text.rstrip().splitlines() or [""]
    try:
        if chosen is None and PLAIN_HEADER.match(text) and lines:
            names = tuple(first.split(","))
            layout = Layout([], list(range(len(names))), names, scale_of([None] * len(names)))
        elif len(lines) > 4 * SAMPLE and not _names_groups(first):
            layout = find_layout(ends([first, *lines]), chosen)
            if len(layout.body) > 2 * SAMPLE and "." in first:  # neither a header nor a count
                lines = [first, *lines]
            elif len(layout.body) != 2 * SAMPLE:
                return None
        else:
            return None
        delimiter = next((mark for mark in ";\t," if mark in lines[0]), " ")
        width = len(layout.body[0][1] if layout.body else layout.columns)
        if layout.notes or not _all_alike(lines, delimiter, width):
            return None
        columns = layout.columns
        points = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
    except ValueError:
        return None
    return (layout, points) if np.isfinite(points).all() else None


def ends(lines: list[str]) -> str:
    """Return the part of a regular table that shows its layout."""
    return "\n".join(lines[: SAMPLE + 1] + lines[SAMPLE + 1 :][-SAMPLE:])


def _all_alike(lines: list[str], delimiter: str, width: int) -> bool:
    """Lines of one width, with no quotes, comments or other delimiters, cannot have slipped."""
    marks = [*'"#%;|\t'.replace(delimiter, ""), "//"]
    marks += ["  ", " \n", "\n ", ","] if delimiter == " " else []
    body = "\n".join(["", *lines, ""])
    counts = {line.count(delimiter) for line in lines}
    return counts == {width - 1} and not any(mark in body for mark in marks)


def _names_groups(header: str) -> bool:
    names = (plain(name.strip('#/%" ')) for name in re.split(r"[,;\t|]", header) + header.split())
    return any(IMAGE.fullmatch(name) or GROUP.fullmatch(name) for name in names)
