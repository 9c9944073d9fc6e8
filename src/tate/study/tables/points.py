"""Each unit's cloud of points: from a file of its own, or from one long table of all of them."""

import contextlib
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fastsil as fs
from tate.study.findings import Findings, StudyError, count, itemised, listing, quoted
from tate.study.tables import cells
from tate.study.tables.levels import natural
from tate.study.tables.long_table import Clouds, read_long_table
from tate.study.tables.paths import find_files
from tate.study.tables.request import Request
from tate.study.tables.table import Table, read_table
from tate.study.tables.templates import unit_cells
from tate.study.tables.types import SAMPLE, question_types

TABLES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".pts", ".xlsx")
STRUCTURES = (".xyz", ".extxyz", ".pdb", ".ent", ".cif", ".mmcif", ".ply", ".off", ".obj", ".stl")
POINT_SUFFIXES = tuple(
    suffix + packed for suffix in (*TABLES, *STRUCTURES) for packed in ("", ".gz")
)


@dataclass(frozen=True)
class PointFile:
    """A file whose named columns are read where its curves are computed."""

    path: str
    columns: tuple[str, ...]
    types: str | None

    @property
    def paths(self) -> list[str]:
        return [self.path]

    def load(self) -> Any:
        return fs.read_points(self.path, self.columns or None, types=self.types)


def read_clouds(request: Request, table: Table, spec: str, findings: Findings) -> Clouds:
    """Find the clouds that `spec`, a column or a template, names."""
    names = unit_cells(table, spec)
    if request.points is None:
        return _from_files(request, table, names, findings)
    return read_long_table(request, table, names, findings)


def _from_files(request: Request, table: Table, names: list[str], findings: Findings) -> Clouds:
    coordinates, types = tuple(cells.split_list(request.coordinates)), set()
    units, failures, looks = {}, {}, {}
    for at, path in enumerate(find_files(table.folder, names, findings)):
        if path is None:
            failures[at] = (
                f"there is no file {quoted(names[at])}" if names[at] else "the cell is empty"
            )
            continue
        file = PointFile(path, coordinates, request.types)
        try:
            if request.types is not None:
                with warnings.catch_warnings(action="ignore"):  # it is read again for its curves
                    types.update(file.load().types.tolist())
            looks[at] = fs.inspect_points(path, coordinates or None)
        except (ValueError, OSError) as error:
            failures[at] = str(error)
        else:
            units[at] = file if coordinates or request.types is not None else path
            if len(units) == 1 and request.types is None and path.lower().endswith(TABLES):
                _question_file(Path(path), looks[at][0], findings)
    scales = Counter(scale for _, scale in looks.values())
    axes, _, stated = (
        zip(*(s.partition(" in ") for s in scales), strict=True) if scales else [()] * 3
    )
    if len(set(axes)) > 1 or len(set(stated) - {""}) > 1:
        findings.problems.append(
            "the point files differ in their axes or units, so their curves would not compare. "
            "Choose the same axes with --coordinates, or convert the files to one unit:"
            + itemised(
                f"{scale}, {count(n, 'file')}: "
                + listing(
                    f"{quoted(names[at])} (row {table.rows[at]})"
                    for at, look in looks.items()
                    if look[1] == scale
                )
                for scale, n in scales.most_common()
            )
        )
    headings = Counter(listing(columns) for columns, _ in looks.values())
    described = [f"{text} in {count(n, 'file')}" for text, n in headings.most_common()]
    if len(headings) > 1:
        reason = (
            f"the point files name their coordinates differently ({listing(described, 4, '; ')})"
        )
        findings.note("unlike_headings", reason, "check that all are in one unit")
    columns = listing(described if len(headings) > 1 else headings, 4, "; ")
    unit = stated[0] if len(set(stated)) == 1 and " and " not in stated[0] else ""
    return Clouds(units, failures, columns, unit or None, tuple(sorted(types, key=natural)))


def _question_file(path: Path, axes: tuple[str, ...], findings: Findings) -> None:
    with contextlib.suppress(StudyError):  # a file of points need not be a table with a header
        points = read_table(path, axes, Findings())
        sample = points.select(range(0, len(points), len(points) // SAMPLE + 1))
        question_types(sample, [0] * len(sample), axes, findings)
