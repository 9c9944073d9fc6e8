"""The layout of a table of points: which columns are the axes, and what is in doubt."""

import itertools
import re
from typing import NamedTuple

from fastsil.core.notice import Notice
from fastsil.readers.points import axes
from fastsil.readers.points.rows import (
    HEADER_SEARCH,
    Chosen,
    counts_rows,
    find_body,
    has_decimals,
    width_of,
)
from fastsil.readers.text.cells import NUMBER, Cells

NO_NUMBER = re.compile(r"|n/?a|nan|null|none|[+-]?inf\w*|#.*|\W+", re.IGNORECASE)
IMAGE = re.compile(r"image[\W_]?(number|id|name)?|file[\W_]?name")
GROUP = re.compile(
    r".*metadata_.*|(sample|subject|patient|animal|plate|slide|well|fov|field|site|tile|scene|roi"
    r"|frame|slice|time[\W_]?point)([\W_]?(id|name|number))?"
)
ENDS = re.compile(
    r"(source|src|from)\w* (target|dst|dest|to)\w*"
    r"|(node|vertex)[\W_]?(1|a|i|from) (node|vertex)[\W_]?(2|b|j|to)"
)
WIDEST_SCAN = 10  # columns: a position, an intensity, a colour and a normal
SCANS = (".xyz", ".pts")  # whose rows start with x, y and z
DEPTH = re.compile(rf"z[\W_]*(slice|plane|index|pos(ition)?|{'|'.join(axes.UNITS.values())})?")
EVERY_COLUMN = Notice(
    "every_column",
    "its header names no x and y, so every column is an axis",
    remedy=f"if not, {axes.NAME_THEM}",
)
COUNTING = Notice(
    "counting_axis",
    "its first column counts the rows, and is an axis",
    remedy=f"if it is not, {axes.NAME_THEM}",
)
NO_AXIS = Notice(
    "first_column_left_out",
    "its first column was taken for an identifier, by the word above it",
    remedy=f"if it is an axis, {axes.NAME_THEM}",
)
MIXED_UNITS = Notice(
    "mixed_units",
    "its axes are in different units, and were not converted",
    remedy="bring them to one unit",
)
SECOND_HEADER = Notice(
    "second_header",
    "a row of words below its header was taken for units",
    remedy="if it is a point, repair it",
)
EDGE_LIST = Notice(
    "edge_list",
    "its header names the two ends of an edge, but its rows were read as points",
    remedy="for a network, load the edges and pass fs.Graph(node_values, edges)",
)
FIRST_THREE = Notice(
    "first_three_columns",
    "its first three columns were read as x, y and z, and the rest as colours or the like",
    remedy=f"if not, {axes.NAME_THEM}",
)
NOT_ALL_AXES = Notice(
    "whole_number_axes",
    "it has no header, so every column is an axis, though some hold only whole numbers, as "
    "colours and identifiers do",
    remedy=f"if they are no axes, {axes.NAME_THEM}",
)


class Layout(NamedTuple):
    body: Cells
    columns: list[int]
    headings: list[str]  # of all columns
    scale: str
    notes: tuple[Notice, ...] = ()


def find_layout(rows: Cells, chosen: Chosen, suffix: str) -> Layout:
    notes: list[Notice] = []
    header, between, body = find_body(rows, chosen, notes)
    width = width_of(body) or len(header)
    if len(header) == width - 1 > 1:
        if not all(map(NUMBER.fullmatch, body.column(0))) or _has_row_names(body):
            header = ["", *header]  # R's write.table gives row names no heading
            _require_width(body, width, "has fewer cells than others, which exceed the header")
        elif not axes.lettered_sets(header):
            header = []  # a title of two words, above points in space
    if header and len(header) < width:
        line = body.lines[(body.filled > len(header)).argmax()]
        raise ValueError(
            f"line {line} has more cells than the header; with decimal commas, separate the "
            "columns by semicolons"
        )
    headings = header or axes.unheaded(width)
    if chosen is not None:
        columns = axes.chosen_axes(headings, chosen)
    elif header:
        columns = _axes_of(header, body, notes)
    else:
        columns = _unheaded_axes(body, width, suffix, notes)
    has_words_above = not body and not between and len(rows) > 1 and len(rows[-2]) >= width
    if not body and (len(columns) < 2 or (has_words_above and not axes.named_axes(header))):
        raise ValueError(
            "it has no numbers; write one point on each line, such as 0.5,1.25, or if its rows "
            "are the edges of a network, use fs.Graph"
        )
    if body.delimiter == " " and max(columns) >= len(columns):
        _require_width(body, width, "lacks a cell, and spaces do not show which")
    units = _units(headings, columns, between, notes)
    notes += _question_groups(header, body)
    return Layout(body, columns, headings, axes.scale_of(units), tuple(notes))


def _require_width(body: Cells, width: int, fault: str) -> None:
    if len(short := body.lines[body.filled < width]):
        raise ValueError(f"line {short[0]} {fault}; give every line as many cells as the header")


def _has_row_names(body: Cells) -> bool:
    return len(set(filter(str.isdecimal, body.column(0)))) == len(body)


def _axes_of(header: list[str], body: Cells, notes: list[Notice]) -> list[int]:
    if columns := axes.named_axes(header):
        if len(columns) == 2:
            notes += _question_depth(header, body)
        return columns
    columns = axes.all_but_counter(header)
    names = [header[at] for at in columns]
    if any(ENDS.fullmatch(" ".join(map(axes.plain, pair))) for pair in itertools.pairwise(header)):
        notes.append(EDGE_LIST)
        return columns
    if len(names) == len(body) > 3:
        return columns  # a matrix of distances, headed by its points' names
    if len(columns) == len(header) and counts_rows(body):
        raise ValueError(
            f"its first column, {header[0]!r}, counts the rows; head it id, or {axes.NAME_THEM}"
        )
    if body.delimiter == " " and header[0].casefold() in ("index", "label"):
        notes += [NO_AXIS] * (not counts_rows(body))  # it may be the first word of a remark
    if not axes.one_family(names):
        axes.refuse_measures(names)
        notes += [EVERY_COLUMN] * (len(names) > 2)
    return columns


def _question_depth(header: list[str], body: Cells) -> list[Notice]:
    """Look for a z that is headed unlike x and y, as in ``x_um,y_um,z``."""
    return [
        Notice(
            "unlike_depth",
            f"its column {heading!r} is headed unlike x and y, and was not taken for an axis",
            remedy=f"if it is one, {axes.NAME_THEM}",
        )
        for at, heading in enumerate(header)
        if DEPTH.fullmatch(axes.plain(heading)) and len(set(body.column(at)) - {""}) > 1
    ]


def _unheaded_axes(body: Cells, width: int, suffix: str, notes: list[Notice]) -> list[int]:
    cells, others = body[0] if body else [], body.take(slice(1, None))
    numbered = len(cells) > 1 and cells == [str(column) for column in range(len(cells))]
    if numbered and others and all(has_decimals([cell]) for row in others for cell in row):
        raise ValueError(
            f"line {body.lines[0]}, {','.join(cells)}, could be a header or a point; name the "
            "columns x,y or write the point with decimals"
        )
    if len(body) != width and counts_rows(body):
        notes.append(COUNTING)
    elif width > 3:
        sample = body.take(slice(HEADER_SEARCH))
        whole = [not has_decimals(sample.column(at)) for at in range(min(width, WIDEST_SCAN))]
        if suffix in SCANS and (not whole[0] or all(whole[:3])):
            notes.append(FIRST_THREE)
            return [0, 1, 2]
        is_matrix = len(body) == width and not body.take([0]).numbers(0)[0]
        is_mixed = any(whole) and width <= WIDEST_SCAN and (width in (6, 7) or not all(whole))
        notes += [NOT_ALL_AXES] * (is_mixed and not is_matrix)
    return list(range(width))


def _units(
    headings: list[str], columns: list[int], between: Cells, notes: list[Notice]
) -> list[str | None]:
    """Read the axes' units from the header or from below it, where no point may be lost."""
    units = [axes.unit_of(headings[at]) if len(headings[at]) > 1 else None for at in columns]
    for line, row in zip(between.lines, between, strict=True):
        cells = [row[at] if at < len(row) else "" for at in columns]
        if not any(map(str.isalnum, "".join(row))):
            continue  # a rule under the header, or dashes for units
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


def _question_groups(header: list[str], body: Cells) -> list[Notice]:
    """Look for a column which shows that the file holds several clouds."""
    notes = []
    for at, heading in enumerate(header):
        name = axes.plain(heading)
        if not (IMAGE.fullmatch(name) or GROUP.fullmatch(name)):
            continue
        n_values = len(set(body.column(at)) - {""})
        remedy = "for one table of all units' points, use --points, or split it by that column"
        if IMAGE.fullmatch(name) and n_values > 1:
            raise ValueError(
                f"its column {heading!r} has {n_values:,} values, so it holds several clouds; "
                + remedy
            )
        if 1 < n_values < len(body):
            reason = f"points of different {heading!r} were pooled in one cloud"
            notes.append(Notice("pooled_points", reason, remedy=remedy))
    return notes
