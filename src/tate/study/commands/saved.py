"""The file of `tate curves`: curves with their recipe, and with their units' names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import fastsil as fs
from tate.study.commands.cautions import Caution
from tate.study.commands.headers import Look
from tate.study.commands.outcomes import SKIP_HINT, Outcomes, unit_names
from tate.study.commands.recipe import Recipe
from tate.study.findings import Findings, StudyError, count, itemised, quoted
from tate.study.tables.table import Table

KEY = "tate"  # in Curves.metadata
VERSION = 2


@dataclass(frozen=True)
class Saved:
    curves: fs.Curves
    recipe: Recipe | None  # None for curves that were saved from Python
    names: list[str]
    cautions: list[Caution]
    looks: dict[int, Look]


def save(
    path: Path, curves: fs.Curves, table: Table, outcomes: Outcomes, cautions: list[Caution]
) -> None:
    record = {
        "version": VERSION,
        "recipe": outcomes.recipe.given(),
        "units": unit_names(table, outcomes.recipe),
        "cautions": cautions,
        "looks": list(outcomes.looks.items()),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    replace(curves, metadata=curves.metadata | {KEY: record}).save(path)


def load(path: Path) -> Saved:
    curves = fs.Curves.load(path)
    record: Any = curves.metadata.get(KEY)
    if record is None:
        return Saved(curves, None, [], [], {})
    if record["version"] > VERSION:
        raise StudyError(f"{path} was written by a newer tate; upgrade fastsil")
    if record["version"] == 1:  # its notices end in files' names, which --no-examples must hide
        cautions = [Caution(text.partition(" Files: ")[0]) for text in record["notices"]]
    else:
        cautions = [Caution(why, remedy, tuple(at)) for why, remedy, at in record["cautions"]]
    looks = {at: Look(*look) for at, look in record.get("looks", [])}
    return Saved(curves, Recipe(**record["recipe"]), record["units"], cautions, looks)


def match(
    saved: Saved, table: Table, left_out: list[int], findings: Findings, *, skip: bool
) -> Saved:
    """Put saved curves in the order of the table, which may have been sorted or cut since.

    `left_out` are the table's other rows, which curves without names still count.
    """
    order = (
        _by_order(saved, table, left_out, findings)
        if saved.recipe is None
        else _by_name(saved, table)
    )
    curves = saved.curves[order]
    if curves.failures and not skip:
        raise StudyError(
            f"{count(len(curves.failures), 'outcome')} could not be read when the curves were "
            f"saved ({SKIP_HINT}):"
            + itemised(f"row {table.rows[at]}: {why}" for at, why in curves.failures.items())
        )
    cautions = []
    for caution in saved.cautions:
        concerned = set(caution.places)
        places = tuple(at for at, index in enumerate(order) if index in concerned)
        if places or not concerned:
            cautions.append(caution._replace(places=places))
    looks = {at: saved.looks[index] for at, index in enumerate(order) if index in saved.looks}
    return replace(saved, curves=curves, cautions=cautions, looks=looks)


def _by_order(saved: Saved, table: Table, left_out: list[int], findings: Findings) -> list[int]:
    rows = table.rows if len(saved.curves) == len(table.rows) else sorted(table.rows + left_out)
    if len(saved.curves) != len(rows):
        raise StudyError(
            f"the curves are of {count(len(saved.curves), 'unit')}, but the table has "
            f"{count(len(rows), 'row')}"
        )
    findings.notices.append(
        "The saved curves do not name their units, so they were matched to the table's rows by "
        "order."
    )
    index = {row: at for at, row in enumerate(rows)}
    return [index[row] for row in table.rows]


def _by_name(saved: Saved, table: Table) -> list[int]:
    assert saved.recipe is not None
    names, index = unit_names(table, saved.recipe), {n: at for at, n in enumerate(saved.names)}
    absent = [(row, name) for row, name in zip(table.rows, names, strict=True) if name not in index]
    if absent:
        raise StudyError(
            f"{count(len(absent), 'unit')} have no saved curves; run `tate curves` again:"
            + itemised(f"row {row}: {quoted(name)}" for row, name in absent)
        )
    return [index[name] for name in names]
