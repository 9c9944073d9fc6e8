"""Each unit's cloud of points: from a file of its own, or from one long table of all of them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import fastsil as fs
from tate.study.findings import Findings, count, itemised, listing, quoted
from tate.study.tables import cells
from tate.study.tables.long_table import read_long_table
from tate.study.tables.paths import find_files
from tate.study.tables.request import Request
from tate.study.tables.table import Table
from tate.study.tables.templates import unit_cells

POINT_SUFFIXES = tuple(
    f".{suffix}{packed}"
    for suffix in "csv tsv txt dat asc pts xlsx xyz extxyz pdb ent cif mmcif ply".split()  # noqa: SIM905
    for packed in ("", ".gz")
)


@dataclass(frozen=True)
class PointFile:
    """A file whose named columns are read where its curves are computed."""

    path: str
    columns: tuple[str, ...]

    @property
    def paths(self) -> list[str]:
        return [self.path]

    def load(self) -> Any:
        return fs.read_points(self.path, self.columns)


@dataclass(frozen=True)
class Clouds:
    units: dict[int, Any]  # by place in the table
    failures: dict[int, str]  # why each of the other places has no unit
    columns: str  # the coordinates, for the report


def read_clouds(request: Request, table: Table, spec: str, findings: Findings) -> Clouds:
    """Find the clouds that `spec`, a column or a template, names."""
    names = unit_cells(table, spec)
    if request.points is None:
        return _from_files(table, names, tuple(cells.split_list(request.coordinates)), findings)
    return Clouds(*read_long_table(request, table, names, findings))


def _from_files(
    table: Table, names: list[str], coordinates: tuple[str, ...], findings: Findings
) -> Clouds:
    units, failures, looks = {}, {}, {}
    for at, path in enumerate(find_files(table.folder, names, findings)):
        if path is None:
            failures[at] = (
                f"there is no file {quoted(names[at])}" if names[at] else "the cell is empty"
            )
            continue
        try:
            looks[at] = fs.inspect_points(path, coordinates or None)
        except (ValueError, OSError) as error:
            failures[at] = str(error)
        else:
            units[at] = PointFile(path, coordinates) if coordinates else path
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
    return Clouds(units, failures, listing(described if len(headings) > 1 else headings, 4, "; "))
