"""The layout of a table of points: what stands above them, and which columns are the axes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fastsil.readers import point_axes as axes
from fastsil.readers.point_cells import NUMBER, Row, split

FEWEST_COUNTED = 5  # rows, below which a coordinate may well run 1, 2, 3
NO_NUMBER = re.compile(r"|n/?a|nan|null|none|[+-]?inf\w*|#.*|\W+", re.IGNORECASE)
IMAGE = re.compile(r"image[\W_]?(number|id|name)?|file[\W_]?name")
GROUP = re.compile(
    r"(metadata_)?(sample|subject|patient|animal|slide|well|fov|roi|frame|slice|time[\W_]?point)"
    r"([\W_]?(id|name|number))?"
)
EVERY_COLUMN = f"its header names no x and y, so every column is an axis; if not, {axes.NAME_THEM}"
COUNTING = f"its first column counts the rows, and is an axis; if it is not, {axes.NAME_THEM}"
COUNT_OR_POINT = "its first line was read as a point; if it counts the others, remove it"
MIXED_UNITS = "its axes are in different units, and were not converted; bring them to one unit"
SECOND_HEADER = "a row of words below its header was taken for units; if it is a point, repair it"


class Layout(NamedTuple):
    body: list[Row]
    columns: list[int]
    names: tuple[str, ...]  # of those columns
    scale: str
    notes: tuple[str, ...]
    corrected: bool  # whether version 0.1.0 took other cells for the coordinates


def find_layout(text: str, chosen: Sequence[str | int] | None) -> Layout:
    rows, comments, spaced = split(text)
    if not rows and not any(_names_axes(cells) for _, cells in comments):
        raise ValueError("it is empty; a cloud with no points still needs a header, such as x,y")
    notes: list[str] = []
    n_rows = len(rows)
    rows = _without_count(rows, notes)
    corrected = len(rows) < n_rows
    header, between, body = _find_header(rows, chosen)
    width = max((len(cells) for _, cells in body), default=len(header))
    commented = not header and bool(header := _commented_header(comments, width, chosen))
    if len(header) == width - 1 > 1:
        header = ["", *header]  # R's write.table gives row names no heading
        _require_width(body, width, "has fewer cells than others, which exceed the header")
    if header and len(header) < width:
        line = next(line for line, cells in body if len(cells) > len(header))
        raise ValueError(
            f"line {line} has more cells than the header; with decimal commas, separate the "
            "columns by semicolons"
        )
    headings = header or axes.unheaded(width)
    if chosen is not None:
        columns = axes.chosen_axes(headings, chosen)
    else:
        columns = _axes_of(header, body, notes) if header else _all_columns(body, width, notes)
    if not body and len(columns) < 2:
        raise ValueError("it has no numbers; write one point on each line, such as 0.5,1.25")
    if spaced and max(columns) >= len(columns):
        _require_width(body, width, "lacks a cell, and spaces do not show which")
    units = _units(headings, columns, between, notes)
    notes += _question_groups(header, body)
    if commented and header[0].casefold() != "x":
        corrected |= columns != list(range(width))
    elif commented and "//" in text[:1000]:
        corrected |= len(columns) < width
    elif header and not axes.lettered_sets(header):
        corrected |= columns != axes.all_but_counter(header)
    names = tuple(headings[at] for at in columns)
    return Layout(body, columns, names, axes.scale_of(units), tuple(notes), corrected)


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
    if fits and len(cells) == width and not all(_has_decimals(row) for _, row in points):
        notes += [COUNT_OR_POINT] * (len(points) >= FEWEST_COUNTED)
        return rows
    return rows[:first] + rest if fits else rows


def _has_decimals(cells: list[str]) -> bool:
    return any("." in cell or "," in cell for cell in cells)


def _find_header(
    rows: list[Row], chosen: Sequence[str | int] | None
) -> tuple[list[str], list[Row], list[Row]]:
    """Return the header, the rows between it and the first numbers, and the rest."""
    first = next((at for at, (_, cells) in enumerate(rows) if _has_data(cells)), len(rows))
    above = [cells for _, cells in rows[:first]]
    width = max((len(cells) for _, cells in rows[first:]), default=0)
    named = [at for at, (_, c) in enumerate(rows[: first + 1]) if _names_axes(c, chosen)]
    named = [at for at in named if len(rows[at][1]) >= width - 1]
    wide = [at for at, cells in enumerate(above) if len(cells) >= max(width - 1, min(width, 2))]
    worded = [at for at in wide if not any(map(NUMBER.fullmatch, above[at]))]
    others = [at for at, cells in enumerate(above) if len(cells) > 1 or width < 2][-1:]
    if not (candidates := named or worded or [at for at in others if at == first - 1]):
        return [], [], rows[first:]
    at = candidates[-1]
    return rows[at][1], rows[at + 1 : first], rows[max(first, at + 1) :]


def _commented_header(
    comments: list[Row], width: int, chosen: Sequence[str | int] | None
) -> list[str]:
    """NumPy and CloudCompare write their headers as comments."""
    for _, cells in reversed(comments):
        words = cells if len(cells) > 1 else re.split(r"[\s,;]+", "".join(cells))
        starts = [word.casefold() for word in words[:2]] == ["x", "y"]
        if (len(words) == width or starts) and _names_axes(words, chosen):
            return words
    return []


def _require_width(body: list[Row], width: int, fault: str) -> None:
    if line := next((line for line, cells in body if len(cells) < width), None):
        raise ValueError(f"line {line} {fault}; give every line as many cells as the header")


def _counts_rows(body: list[Row]) -> bool:
    leading = [cells[0] for _, cells in body]
    runs = (leading == [str(start + at) for at in range(len(body))] for start in (0, 1))
    return len(body) >= FEWEST_COUNTED and len(body[0][1]) > 2 and any(runs)


def _axes_of(header: list[str], body: list[Row], notes: list[str]) -> list[int]:
    if columns := axes.named_axes(header):
        return columns
    columns = axes.all_but_counter(header)
    names = [header[at] for at in columns]
    if len(names) == len(body) > 3:
        return columns  # a matrix of distances, headed by its points' names
    if len(columns) == len(header) and _counts_rows(body):
        raise ValueError(
            f"its first column, {header[0]!r}, counts the rows; head it id, or {axes.NAME_THEM}"
        )
    if not axes.one_family(names):
        axes.refuse_measures(names)
        notes += [EVERY_COLUMN] * (len(names) > 2)
    return columns


def _all_columns(body: list[Row], width: int, notes: list[str]) -> list[int]:
    (line, cells), *others = body or [(0, [])]
    numbered = len(cells) > 1 and cells == [str(column) for column in range(len(cells))]
    if numbered and others and all(_has_decimals([cell]) for _, row in others for cell in row):
        raise ValueError(
            f"line {line}, {','.join(cells)}, could be a header or a point; name the columns "
            "x,y or write the point with decimals"
        )
    notes += [COUNTING] * (len(body) != width and _counts_rows(body))
    return list(range(width))


def _units(
    headings: list[str], columns: list[int], between: list[Row], notes: list[str]
) -> list[str | None]:
    """Read the axes' units from the header or from below it, where no point may be lost."""
    units = [axes.unit_of(headings[at]) if len(headings[at]) > 1 else None for at in columns]
    for line, row in between:
        cells = [row[at] if at < len(row) else "" for at in columns]
        if len(row) == 1 < len(columns) and not set(row[0]) - set("-=_ "):
            continue  # a rule under the header
        if any(map(NUMBER.fullmatch, cells)) or any(map(NO_NUMBER.fullmatch, cells[:2])):
            at = next(at for at, cell in enumerate(cells) if not NUMBER.fullmatch(cell))
            found = f"has {cells[at][:40]!r}, not a finite number" if cells[at] else "is empty"
            raise ValueError(
                f"line {line}, column {columns[at] + 1} {found}; repair or remove that point"
            )
        stated = list(map(axes.unit_of, cells))
        notes += [SECOND_HEADER] * (not any(stated))
        units = [new or old for new, old in zip(stated, units, strict=True)]
    notes += [MIXED_UNITS] * (len(set(units) - {None}) > 1)
    return units


def _question_groups(header: list[str], body: list[Row]) -> list[str]:
    """Look for a column which shows that the file holds several clouds."""
    notes = []
    for at, heading in enumerate(header):
        name = axes.plain(heading)
        if not (IMAGE.fullmatch(name) or GROUP.fullmatch(name)):
            continue
        n_values = len({cells[at] for _, cells in body if at < len(cells)} - {""})
        remedy = "for one table of all units' points, use --points, or split it by that column"
        if IMAGE.fullmatch(name) and n_values > 1:
            raise ValueError(
                f"its column {heading!r} has {n_values:,} values, so it holds several clouds; "
                + remedy
            )
        if 1 < n_values < len(body):
            notes.append(f"points of different {heading!r} were pooled in one cloud; {remedy}")
    return notes
