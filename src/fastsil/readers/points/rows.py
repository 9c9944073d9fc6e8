"""Which rows of a table are points, and which a title, a header, a count or a total."""

import re
from collections.abc import Sequence

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.points import axes
from fastsil.readers.points.cells import part_comments, split_rows
from fastsil.readers.text.cells import NUMBER, Cells, split, usual_delimiter

SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|median|sd|min|max|count):?", re.IGNORECASE)
# Words that show a comment to be a sentence, and no header.
PROSE = re.compile(r"of|in|for|and|the|data|(coord(inate)?|position|location|point|value)s")
HEADER_SEARCH = 100  # rows
FEWEST_COUNTED = 5  # rows, below which a coordinate may well run 1, 2, 3
COUNT_OR_POINT = Notice(
    "count_or_point",
    "its first line was read as a point",
    remedy="if it counts the others, remove it",
)
FOOTER = Notice("footer", "its last rows hold a total or another summary, and were left out")

Chosen = Sequence[str | int] | None


def read_rows(text: bytes, chosen: Chosen) -> Cells:
    """Return the rows that are no comments, with a header that is one."""
    text, comments = part_comments(text)
    delimiter = usual_delimiter(comments if comments and not text.strip() else text)
    rows = split_rows(text, delimiter)
    if comments and (found := _commented_header(comments, rows, chosen)):
        line, words = found
        lines = text.split(b"\n", line)
        lines[line - 1] = delimiter.join('"' + w.replace('"', "") + '"' for w in words).encode()
        rows = split_rows(b"\n".join(lines), delimiter)
    if not rows:
        raise ValueError("it is empty; a cloud with no points still needs a header, such as x,y")
    return rows


def find_body(rows: Cells, chosen: Chosen, notes: list[Notice]) -> tuple[list[str], Cells, Cells]:
    """Return the header, which may be empty, the rows between it and the points, and the points."""
    rows = _without_preamble(rows, chosen)
    rows = _without_count(_without_footer(rows, notes), notes)
    return _find_header(rows, chosen)


def width_of(rows: Cells, start: int = 0) -> int:
    return int(rows.filled[start:].max(initial=0))


def has_decimals(cells: list[str]) -> bool:
    return any("." in cell or "," in cell for cell in cells)


def counts_rows(body: Cells) -> bool:
    if len(body) < FEWEST_COUNTED or len(body[0]) < 3 or body[0][0] not in ("0", "1"):
        return False
    start = int(body[0][0])
    return body.column(0) == list(map(str, range(start, start + len(body))))


def _has_data(cells: list[str]) -> bool:
    if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # pandas' header for an array
    numeric = sum(bool(NUMBER.fullmatch(c)) or c.lower() in ("nan", "na", "inf") for c in cells)
    wordless = numeric > 0 and not any(map(str.isalpha, "".join(cells)))
    return 2 * numeric >= len(cells) > 0 or numeric >= 2 or wordless


def _first_data(rows: Cells, start: int = 0) -> int:
    return next((at for at in range(start, len(rows)) if _has_data(rows[at])), len(rows))


def _names_axes(cells: list[str], chosen: Chosen = None) -> bool:
    names = {column.casefold() for column in chosen or () if isinstance(column, str)}
    if names and names <= {*map(str.casefold, cells), *map(axes.plain, cells)}:
        return not all(map(NUMBER.fullmatch, names))
    return bool(axes.lettered_sets(cells) or axes.numbered_sets(cells))


def _commented_header(text: bytes, rows: Cells, chosen: Chosen) -> tuple[int, list[str]] | None:
    """Find a header that is a comment, as NumPy and CloudCompare write it, and its line."""
    first = _first_data(rows)
    body = rows.take(slice(first, first + HEADER_SEARCH))
    width = width_of(body)
    above = [cells for cells in rows.take(slice(first)) if len(cells) >= max(width, 2)]
    if any(_names_axes(cells, chosen) or not any(map(axes.unit_of, cells)) for cells in above):
        return None
    comments = split(text, rows.delimiter, wraps=False)
    for at in np.flatnonzero(comments.lines < (body.lines[0] if body else np.inf))[::-1].tolist():
        cells = comments[at]
        start, *rest = cells if len(cells) > 1 else re.split(r"[\s,;]+", cells[0])
        words = [start.lstrip("#/%"), *rest]
        starts = [word.casefold() for word in words[:2]] == ["x", "y"]
        names_axes = (starts or len(words) == width) and _names_axes(words, chosen)
        if any(PROSE.fullmatch(word.casefold()) for word in words[1:3]):
            continue
        if names_axes or (len(words) == width > 2 and _heads_counter(words[0], body)):
            return int(comments.lines[at]), words
    return None


def _heads_counter(heading: str, body: Cells) -> bool:
    """Tell ``% index east north`` from a remark that happens to start with such a word."""
    leading = body.column(0)[:FEWEST_COUNTED]
    is_numbered = all(map(str.isdecimal, leading)) and len(set(leading)) == len(leading)
    if not (heading and is_numbered and axes.COUNTER.fullmatch(axes.plain(heading))):
        return False
    # Among whole numbers, such as voxels, a coordinate may look just like an identifier.
    is_word = heading.casefold() in ("index", "label") and body.delimiter == " "
    return not is_word or counts_rows(body) or any(map(has_decimals, body))


def _without_preamble(rows: Cells, chosen: Chosen) -> Cells:
    """Drop what stands above a header that names the axes, such as ``Pixel size,0.65``."""
    for at, cells in zip(range(HEADER_SEARCH), rows, strict=False):
        n_numbers = sum(map(bool, map(NUMBER.fullmatch, cells)))
        if n_numbers > 1 and 2 * n_numbers > len(cells):
            break
        is_wide = len(cells) >= rows.filled[(at + len(rows)) // 2] - 1
        if not n_numbers and is_wide and _names_axes(cells, chosen):
            return rows.take(slice(at, None))
    return rows


def _without_footer(rows: Cells, notes: list[Notice]) -> Cells:
    """Drop a spreadsheet's total, or ImageJ's summary, unless other points bear such a name too."""
    end = len(rows)
    words: list[str] = []
    while end > 2 and (word := next(filter(SUMMARY.fullmatch, rows[end - 1]), None)):
        words.append(word)
        end -= 1
    if not words or len(set(words)) < len(words):
        return rows
    earlier = rows.take(slice(end))
    if any(set(words) & set(cells) and _has_data(cells) for cells in earlier):
        return rows
    notes.append(FOOTER)
    return earlier


def _without_count(rows: Cells, notes: list[Notice]) -> Cells:
    """Drop a line that gives the number of points, and perhaps of their axes."""
    first = _first_data(rows)
    if len(rows) - first < 2 or not all(map(str.isdecimal, cells := rows[first])):
        return rows
    points = rows.take(slice(_first_data(rows, first + 1), None))
    width = width_of(points)
    stated = sorted(int(cell[:18]) for cell in cells)
    fits = stated in ([len(points)], sorted([len(points), width]))
    if first and _names_axes(rows[first - 1]) and (len(cells) > 1 or not fits):
        return rows
    if len(cells) == 1 < width and not fits and len(points) == len(rows) - first - 1:
        if rows.filled[first + 1 : first + 3].tolist() == [2, 3]:
            raise ValueError("its triangle of distances is damaged or cut short; copy it again")
        raise ValueError(
            f"line {rows.lines[first]} promises {stated[0]:,} points, but {len(points):,} follow; "
            "copy the file again, or remove that line"
        )
    if fits and len(cells) == width and not all(map(has_decimals, points)):
        notes += [COUNT_OR_POINT] * (len(points) >= FEWEST_COUNTED)
        return rows
    return rows.take(np.delete(np.arange(len(rows)), first)) if fits else rows


def _find_header(rows: Cells, chosen: Chosen) -> tuple[list[str], Cells, Cells]:
    first = _first_data(rows)
    top, width = list(rows.take(slice(first + 1))), width_of(rows, first)
    above = top[:first]
    named = [at for at, c in enumerate(top) if len(c) >= width - 1 and _names_axes(c, chosen)]
    named = [at for at in named if at < first] or named
    wide = [at for at, cells in enumerate(above) if len(cells) >= max(width - 1, min(width, 2))]
    worded = [at for at in wide if not any(map(NUMBER.fullmatch, above[at]))]
    others = [at for at, cells in enumerate(above) if len(cells) > 1 or width < 2][-1:]
    candidates = named or worded or [at for at in others if at == first - 1]
    header, below = (top[candidates[-1]], candidates[-1] + 1) if candidates else ([], first)
    return header, rows.take(slice(below, first)), rows.take(slice(max(first, below), None))
