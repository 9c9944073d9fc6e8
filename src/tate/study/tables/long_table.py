"""One long table with the points of all units."""

import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import fastsil as fs
from tate.inputs.outliers import code_notices, likely_codes
from tate.study.findings import Findings, StudyError, count, in_rows, listing, quoted
from tate.study.tables import cells
from tate.study.tables.formats.sheet import objects
from tate.study.tables.numbers import read_numbers
from tate.study.tables.request import Request
from tate.study.tables.rows import blank_codes, parse_condition, satisfying
from tate.study.tables.table import Table, read_table
from tate.study.tables.templates import columns_in, owners_of, unit_cells
from tate.study.tables.types import SAMPLE, question_types, read_types

MOST_HEADERS = 4  # rows
FIELD_OF_VIEW = re.compile(
    r".*metadata.+|(image|file|fov|field|site|tile|scene|series|roi|frame|timepoint|plate|slide|well"
    r"|position)(number|id|name)?"
)


@dataclass(frozen=True)
class Clouds:
    units: dict[int, Any]  # by place in the table
    failures: dict[int, str]  # why each of the other places has no unit
    columns: str  # the coordinates, for the report
    unit: str | None = None  # of all the axes, if their headings state one
    types: tuple[str, ...] = ()  # of the points, if each unit is an `fs.Cloud`


def read_long_table(request: Request, table: Table, names: list[str], findings: Findings) -> Clouds:
    """Return the clouds of these names, each with its points in the order of their rows."""
    assert request.outcome is not None
    points, axes, unit = _read_columns(request, findings)
    if request.curves is not None:
        findings.note(
            "points_read_afresh",
            f"points are read afresh from {points.path.name}",
            "if --where or --missing chose among those of the saved curves, leave out --curves, so "
            "that all are chosen alike",
        )
    owner_of, owners = owners_of(points, request.outcome)
    found = _match(names, set(owners) - {""})
    wanted = set(found.values())
    if not wanted:
        raise StudyError(
            f"no unit has points in {points.path.name}: its {quoted(request.outcome)} is "
            f"{listing(map(quoted, owners), 3)}, but the units are "
            f"{listing(map(quoted, dict.fromkeys(names)), 3)}",
            column=request.outcome,
            argument="points",
        )
    specs = [spec for spec in (request.outcome, request.baseline) if spec is not None]
    known = _match([name for spec in specs for name in unit_cells(table, spec)], set(owners))
    if n_strays := int((~cells.among(owners, known.values()))[owner_of].sum()):
        reason = f"{points.path.name} has {count(n_strays, 'point')} of no unit in the study"
        findings.note("stray_points", reason)
    places = np.flatnonzero(cells.among(owners, wanted)[owner_of])
    places = places[_choose_points(request, table, points.select(places), axes, findings)]
    points, owner_of = points.select(places), owner_of[places]
    values = _coordinates(points, axes, findings)
    # A stable sort keeps each unit's rows in order. It is a radix sort on narrow integers.
    order = np.argsort(owner_of.astype(np.min_scalar_type(len(owners))), kind="stable")
    ends = np.cumsum(np.bincount(owner_of, minlength=len(owners)))
    members = dict(zip(owners, np.split(order, ends[:-1]), strict=True))
    keys = {points.heading(name) for name in columns_in(request.outcome, points.header)}
    views = [name for name in points.header if FIELD_OF_VIEW.fullmatch(cells.name_key(name))]
    for name in (name for name in views if name not in keys):
        _question_pooling(points, name, members.values(), findings)
    rows = {at: members[found[name]] for at, name in enumerate(names) if name in found}
    units: dict[int, Any] = {at: values.take(each, axis=0) for at, each in rows.items()}
    types: tuple[str, ...] = ()
    if request.types is None:
        sample = np.sort(order[:SAMPLE])
        question_types(points.select(sample), owner_of[sample], axes + views, findings)
    else:
        _, types, index = read_types(points, request.types, axes, findings)
        units = {at: fs.Cloud(units[at], np.array(types)[index[each]]) for at, each in rows.items()}
    failures = {
        at: f"{points.path.name} has no points of {quoted(name)}" if name else "the cell is empty"
        for at, name in enumerate(names)
        if name not in found
    }
    return Clouds(units, failures, listing(axes), unit, types)


def _read_columns(request: Request, findings: Findings) -> tuple[Table, list[str], str | None]:
    """Return the points, their axes, and the unit that the header or a row below it states."""
    assert request.points is not None
    wanted = columns_in(request.outcome) + (cells.split_list(request.coordinates) or ["x", "y"])
    points = read_table(
        request.points, wanted, findings, encoding=request.encoding, decimal=request.decimal
    )
    axes = [points.heading(name) for name in _axes(request, points, findings)]
    if len(set(axes)) < len(axes):
        raise StudyError("--coordinates names one column twice", argument="coordinates")
    # Rows of words below the header belong to it, down to the last that names a unit.
    top = zip(*map(points.select(range(min(len(points), MOST_HEADERS))).column, axes), strict=True)
    words = list(itertools.takewhile(lambda row: not any(map(cells.number, row)), top))
    while words and not _unit_of(words[-1]):
        words.pop()
    unit = _unit_of([*axes, *itertools.chain(*words[-1:])])
    if " and " in unit:
        reason = (
            f"the axes {listing(map(quoted, axes))} are in different units, and were not converted"
        )
        findings.note("mixed_units", reason, "bring them to one unit")
        unit = ""
    return points.select(np.arange(len(words), len(points))), axes, unit or None


def _as_file(headings: Iterable[str]) -> io.StringIO:
    """Head two made-up points, so that the headings are read as in a file of one cloud."""
    names = ["id", *(" ".join(name.replace(";", " ").split()) for name in headings)]
    return io.StringIO(
        "\n".join(map("\t".join, [names, ["0.5"] * len(names), ["1.5"] * len(names)]))
    )


def _unit_of(headings: Sequence[str]) -> str:
    file = _as_file(f"x {name}" for name in headings)
    return fs.inspect_points(file, range(1, len(headings) + 1))[1].partition(" in ")[2]


def _axes(request: Request, points: Table, findings: Findings) -> Sequence[str]:
    """Choose the axes as in a file of one cloud, but never just take every column."""
    given = cells.split_list(request.coordinates, points.header)
    if given and all(map(points.has, given)):
        return given
    keys = set(map(cells.name_key, columns_in(request.outcome, points.header)))
    others = [name for name in points.header if name and cells.name_key(name) not in keys]
    names = [name for name in others if not FIELD_OF_VIEW.fullmatch(cells.name_key(name))]
    try:
        axes: Sequence[str] = fs.inspect_points(_as_file(names), given or None)[0]
    except ValueError:
        axes = given
    if given:
        return axes
    lettered = len(axes) > 1 and "x" in axes[0].casefold() and "y" in axes[1].casefold()
    numbered = len(axes) > 1 and len({re.sub(r"\d+", "", name) for name in axes}) == 1
    if not (lettered or numbered):
        raise StudyError(
            f"say which columns of {request.points} are the coordinates, with --coordinates A,B; "
            f"it has {listing(map(quoted, others), limit=60)}",
            argument="coordinates",
        )
    with warnings.catch_warnings(record=True, action="always") as raised:
        fs.read_points(_as_file(names))
    for notice in (getattr(each.message, "notice", None) for each in raised):
        if notice and notice.code == "unlike_depth":
            reason = f"in {points.path.name}, {notice.reason.replace('its', 'the', 1)}"
            findings.note(notice.code, reason, "if it is one, name all three in --coordinates")
    return axes


def _match(names: Sequence[str], owners: set[str]) -> dict[str, str]:
    """Find each name as it is, or else as the only one alike: 007 for 7, or a1 for A1."""

    def loose(name: str) -> str:
        whole = re.fullmatch(r"0*(\d+)(\.0+)?", name)
        return whole[1] if whole else cells.fold(name)

    asked = set(names) - {""}
    spare: dict[str, list[str]] = {}
    for owner in owners - asked:
        spare.setdefault(loose(owner), []).append(owner)
    uses = Counter(map(loose, asked - owners))
    alike = {name: spare.get(loose(name), []) for name in asked - owners if uses[loose(name)] == 1}
    return {name: name for name in asked & owners} | {
        n: a[0] for n, a in alike.items() if len(a) == 1
    }


def _choose_points(
    request: Request, table: Table, points: Table, axes: list[str], findings: Findings
) -> NDArray[np.bool_]:
    """Apply each --where whose column is here, and leave out points that --missing marks."""
    chosen = np.ones(len(points), dtype=bool)

    def keep(passing: Any, reason: str) -> None:
        if n_lost := int((chosen & ~passing).sum()):
            fact = f"of the units' {len(chosen):,} points, {n_lost:,} were left out by {reason}"
            findings.note("points_left_out", fact)
        chosen[:] &= passing

    for text in request.where:
        condition = parse_condition(text, points.header)
        if points.has(condition.column) or not table.has(condition.column):
            # The units' own table has checked a column that both have.
            lenient = table.has(condition.column)
            keep(satisfying(points, condition, findings, lenient=lenient), str(condition))
    if request.missing:
        edits = _without_codes(request.missing, table, points, axes).edits
        used = set(map(points.position, axes))
        coded = [cells.among(points.column_at(at), edits[at]) for at in edits if at in used]
        keep(~np.any([~chosen, *coded], axis=0), "--missing")
    return chosen


def _without_codes(given: Sequence[str], table: Table, points: Table, axes: list[str]) -> Table:
    """A point may well lie at 99 or -9, so a code for all columns counts only far away."""
    general = cells.split_list(text for text in given if "=" not in text)
    numbers = {number.value for word in general if (number := cells.number(word))}
    named = {text: text.rpartition("=")[0] for text in given if "=" in text}
    codes = [text for text, name in named.items() if points.has(name) or not table.has(name)]
    codes += [word for word in general if not cells.number(word)]
    points = blank_codes(points, codes, axes, (), Findings())
    far = {name: numbers.intersection(likely_codes(read_numbers(points, name))) for name in axes}
    codes = [f"{name}={code}" for name in axes for code in far[name]]
    return blank_codes(points, codes, axes, (), Findings())


def _coordinates(points: Table, axes: list[str], findings: Findings) -> Any:
    values = np.column_stack([read_numbers(points, name) for name in axes])
    for name, column in zip(axes, values.T, strict=True):
        if places := np.flatnonzero(np.isnan(column)).tolist():
            raise points.error(
                f"in {points.path.name}, {quoted(name)} has {points.cite(name, places)}; leave out "
                f"such points with --where {quoted(name + '!=')}",
                name,
                places,
            )
        for notice in code_notices(name, column, points.body.lines):
            codes = ",".join(f"{code:.12g}" for code in notice.value)
            remedy = f"if it stands for a missing value, pass --missing {quoted(f'{name}={codes}')}"
            reason = f"{notice.reason}: see {in_rows(notice.units)} of {points.path.name}"
            findings.note("coded_coordinate", reason, remedy)
    return values


def _question_pooling(points: Table, name: str, members: Iterable[Any], findings: Findings) -> None:
    views = pd.factorize(objects(points.column_at(points.header.index(name))))[0]
    if n_pooled := sum(1 < len(np.unique(views[each])) < len(each) for each in members):
        findings.note(
            "pooled_points",
            f"in {count(n_pooled, 'unit')}, points of different {quoted(name)} were pooled in one "
            "cloud",
            "unless they share one frame of coordinates, make each a unit, and group those with "
            "--cluster",
        )
