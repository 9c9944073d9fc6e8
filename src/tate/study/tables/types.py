"""The column that gives each point a type, such as its protein or its kind of cell."""

import re
from collections.abc import Collection
from typing import Any

from tate.study.findings import Findings, listing, quoted
from tate.study.tables import cells
from tate.study.tables.levels import Levels, read_groups, require_values
from tate.study.tables.table import Table

SAMPLE = 5000  # rows, from which to tell whether a column holds types
MOST_TYPES = 30
LIKE_A_TYPE = re.compile(r".*(type|class|classification|kind|protein|marker|species|channel)(id)?")


def read_types(points: Table, name: str, axes: Collection[str], findings: Findings) -> Levels:
    if points.heading(name) in axes:
        raise points.error(f"{quoted(name)} is a coordinate, so it cannot be the --types", name)
    require_values(points, name)
    return read_groups(points, name, findings, identifiers=True)


def question_types(points: Table, owners: Any, taken: Collection[str], findings: Findings) -> None:
    """Point out a column of a few words, or codes so headed, that differ within a unit."""
    for at, name in enumerate(points.header):
        if not name or name in taken:
            continue
        column = list(map(cells.tidy, points.column_at(at)))
        kinds = set(column) - cells.absent(column)
        if not 1 < len(kinds) <= min(MOST_TYPES, len(column) / 2):
            continue
        if any(map(cells.number, kinds)) and not LIKE_A_TYPE.fullmatch(cells.name_key(name)):
            continue
        if len(set(zip(owners, column, strict=True))) > len(set(owners)):
            findings.note(
                "types_unused",
                f"the points differ in {quoted(name)} ({listing(map(quoted, sorted(kinds)), 4)}), "
                "but all of a unit's were pooled in one cloud",
                f"for how the types lie among each other, pass --types {quoted(name)}",
                column=name,
            )
            return
