"""Which rows of a table are points, and which a title, a header, a count or a total."""

import re
from collections.abc import Sequence

from fastsil.readers.points import point_axes as axes
from fastsil.readers.points.point_cells import NUMBER, Row

SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|median|sd|min|max|count):?", re.IGNORECASE)
HEADER_SEARCH = 100  # rows
COUNT_OR_POINT = "its first line was read as a point; if it counts the others, remove it"
FOOTER = "its last rows hold a total or another summary, and were left out"
FEWEST_COUNTED = 5  # rows, below which a coordinate may well run 1, 2, 3


def find_body(
    rows: list[Row], comments: list[Row], chosen: Sequence[str | int] | None, notes: list[str]
) -> tuple[list[str], list[Row], list[Row]]:
    """Return the header, which may be empty, the rows between it and the points, and the points."""
    rows = _uncommented(comments, rows, chosen)
    if not rows:
        raise ValueError("it is empty; a cloud with no points still needs a header, such as x,y")
    rows = _without_preamble(rows, chosen)
    rows = _without_count(_without_footer(rows, notes), notes)
    return _find_header(rows, chosen)


def _has_data(cells: list[str]) -> bool:
    if len(cells) > 2 and cells == ["", *map(str, range(len(cells) - 1))]:
        return False  # pandas' header for an array
    numeric = sum(bool(NUMBER.fullmatch(c)) or c.lower() in ("nan", "na", "inf") for c in cells)
    wordless = numeric > 0 and not any(map(str.isalpha, "".join(cells)))
    return 2 * numeric >= len(cells) > 0 or numeric >= 2 or wordless


def _names_axes(cells: list[str], chosen: Sequence[str | int] | None = None) -> bool:
    names = {column.casefold() for column in chosen or () if isinstance(column, str)}
    if names and names <= {*map(str.casefold, cells), *map(axes.plain, cells)}:
        return not all(map(NUMBER.fullmatch, names))
    return bool(axes.lettered_sets(cells) or axes.numbered_sets(cells))


def _uncommented(
    comments: list[Row], rows: list[Row], chosen: Sequence[str | int] | None
) -> list[Row]:
    """Restore a header that is a comment, as NumPy and CloudCompare write it."""
    data = next((at for at, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    width = max((len(cells) for _, cells in rows[data : data + HEADER_SEARCH]), default=0)
    above = [cells for _, cells in rows[:data] if len(cells) >= max(width, 2)]
    if any(_names_axes(cells, chosen) or not any(map(axes.unit_of, cells)) for cells in above):
        return rows
    for line, cells in reversed(comments):
        first, *rest = cells if len(cells) > 1 else re.split(r"[\s,;]+", cells[0])
        words = [first.lstrip("#/%"), *rest]
        starts = [word.casefold() for word in words[:2]] == ["x", "y"]
        is_above = data == len(rows) or line < rows[data][0]
        names_axes = (starts or len(words) == width) and _names_axes(words, chosen)
        names_counter = len(words) == width > 2 and _heads_counter(words[0], rows[data:])
        if is_above and (names_axes or names_counter):
            return sorted([(line, words), *rows])
    return rows


def _heads_counter(heading: str, body: list[Row]) -> bool:
    """Tell ``% id east north`` from a remark that happens to start with such a word."""
    leading = [cells[0] for _, cells in body[:FEWEST_COUNTED]]
    is_numbered = all(map(str.isdecimal, leading)) and len(set(leading)) == len(leading)
    return bool(heading and is_numbered and axes.COUNTER.fullmatch(axes.plain(heading)))


def _without_preamble(rows: list[Row], chosen: Sequence[str | int] | None) -> list[Row]:
    """Drop what stands above a header that names the axes, such as ``Pixel size,0.65``."""
    for at, (_, cells) in enumerate(rows[:HEADER_SEARCH]):
        n_numbers = sum(map(bool, map(NUMBER.fullmatch, cells)))
        if n_numbers > 1 and 2 * n_numbers > len(cells):
            break
        is_wide = len(cells) >= len(rows[(at + len(rows)) // 2][1]) - 1
        if not n_numbers and is_wide and _names_axes(cells, chosen):
            return rows[at:]
    return rows


def _without_footer(rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop a spreadsheet's total, or ImageJ's summary, unless other points bear such a name too."""
    end = len(rows)
    words: list[str] = []
    while end > 2 and (word := next(filter(SUMMARY.fullmatch, rows[end - 1][1]), None)):
        words.append(word)
        end -= 1
    earlier = (cells for _, cells in rows[:end] if _has_data(cells))
    if not words or len(set(words)) < len(words) or any(set(words) & set(c) for c in earlier):
        return rows
    notes.append(FOOTER)
    return rows[:end]


def _without_count(rows: list[Row], notes: list[str]) -> list[Row]:
    """Drop a line that gives the number of points, and perhaps of their axes."""
    first = next((at for at, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    if len(rows) - first < 2 or not all(map(str.isdecimal, rows[first][1])):
        return rows
    (line, cells), rest = rows[first], rows[first + 1 :]
    points = rest[next((at for at, row in enumerate(rest) if _has_data(row[1])), len(rest)) :]
    width = max((len(row) for _, row in points), default=0)
    stated = sorted(int(cell[:18]) for cell in cells)
    fits = stated in ([len(points)], sorted([len(points), width]))
    if first and _names_axes(rows[first - 1][1]) and (len(cells) > 1 or not fits):
        return rows
    if len(cells) == 1 < width and not fits and len(points) == len(rest):
        raise ValueError(
            f"line {line} promises {stated[0]:,} points, but {len(points):,} follow; copy the "
            "file again, or remove that line"
        )
    if fits and len(cells) == width and not all(has_decimals(row) for _, row in points):
        notes += [COUNT_OR_POINT] * (len(points) >= FEWEST_COUNTED)
        return rows
    return rows[:first] + rest if fits else rows


def has_decimals(cells: list[str]) -> bool:
    return any("." in cell or "," in cell for cell in cells)


def _find_header(
    rows: list[Row], chosen: Sequence[str | int] | None
) -> tuple[list[str], list[Row], list[Row]]:
    first = next((at for at, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    above = [cells for _, cells in rows[:first]]
    width = max((len(cells) for _, cells in rows[first:]), default=0)
    named = [at for at, (_, c) in enumerate(rows[: first + 1]) if _names_axes(c, chosen)]
    named = [at for at in named if len(rows[at][1]) >= width - 1]
    named = [at for at in named if at < first] or named
    wide = [at for at, cells in enumerate(above) if len(cells) >= max(width - 1, min(width, 2))]
    worded = [at for at in wide if not any(map(NUMBER.fullmatch, above[at]))]
    others = [at for at, cells in enumerate(above) if len(cells) > 1 or width < 2][-1:]
    if not (candidates := named or worded or [at for at in others if at == first - 1]):
        return [], [], rows[first:]
    at = candidates[-1]
    return rows[at][1], rows[at + 1 : first], rows[max(first, at + 1) :]
