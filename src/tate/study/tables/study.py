"""From a request to the rows that count, their design, and an account of the other rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tate.study.findings import Findings, StudyError, count, itemised, quoted
from tate.study.tables import cells
from tate.study.tables.design import Design, read_design
from tate.study.tables.levels import Spellings, read_levels
from tate.study.tables.request import Request
from tate.study.tables.rows import (
    LeftOut,
    blank_codes,
    parse_condition,
    satisfying,
    summary_rows,
    tally,
)
from tate.study.tables.table import Table, read_table
from tate.study.tables.templates import columns_in, owners_of, unit_cells
from tate.study.tables.treatments import arm_spellings, named_arm

NOT_CHOSEN, CODED = "not chosen by", "a --missing code in"
ALREADY_CHOSEN = (
    "saved curves already hold their points; choose those in `tate curves`, or leave out --curves"
)


@dataclass(frozen=True)
class Study:
    table: Table  # of the rows that count
    design: Design | None  # None if none was asked for, or if the findings say why not
    left_out: tuple[LeftOut, ...]
    n_rows: int  # those that count, and those left out


def read_study(request: Request, findings: Findings) -> Study:
    """Read the table. An error that leaves more to check goes to `findings`; others are raised."""
    as_written = _read(request, findings)
    measured, identifying = _columns_used(request, as_written.header)
    # A code for a column that only the table of points has is applied there.
    missing = [m for m in request.missing if _here(m.rpartition("=")[0], as_written, request)]
    table = blank_codes(as_written, missing, measured, identifying, findings)
    reasons: dict[int, str] = {}
    for reason, places in _reasons(table, as_written, request, findings):
        reasons = dict.fromkeys(places, reason) | reasons
    kept = np.delete(np.arange(len(table)), list(reasons)).tolist()
    if request.points is not None and request.outcome is not None:
        kept, reasons = _one_row_each(table, request, kept, reasons, findings)
    arms = _arm_names(table, request)
    left_out = tuple(LeftOut(table.rows[at], reasons[at], arms[at]) for at in sorted(reasons))
    if not kept:
        counts = {why: sum(map(len, rows.values())) for why, rows in tally(left_out).items()}
        lines = itemised(f"{count(n, 'row')}: {why}" for why, n in counts.items())
        raise StudyError(f"no row of {table.path.name} is left:{lines}", argument="where")
    table = table.select(kept)
    asked = request.treatment is not None or request.dose is not None
    design = read_design(table, request, findings) if asked else None
    return Study(table, design, left_out, len(kept) + len(left_out))


def _read(request: Request, findings: Findings) -> Table:
    measured, identifying = _columns_used(request, ())
    return read_table(
        request.table,
        measured + identifying + [level for level in (request.treated, request.control) if level],
        findings,
        folder=request.folder,
        encoding=request.encoding,
        sheet=request.sheet,
        decimal=request.decimal,
    )


def _design_columns(request: Request, header: Sequence[str]) -> list[str]:
    chances = [part.rpartition("=")[2].strip() for part in (request.propensity or "").split(",")]
    names = [request.treatment, request.dose, request.instrument, request.subgroups]
    names += [request.visit, request.along, request.weights, request.propensity]
    names += [chance for chance in chances if not cells.number(chance)]
    names += cells.split_list([*request.covariates, *request.categorical], header)
    return [name for name in names if name and (name in header or not cells.number(name))]


def _grouping_columns(request: Request) -> list[str]:
    return [name for name in (request.cluster, request.strata, request.subject) if name]


def _columns_used(request: Request, header: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the columns that hold measurements, and those that hold identifiers."""
    measured = _design_columns(request, header)
    measured += [parse_condition(text, header).column for text in request.where]
    specs = request.outcome, request.mask, request.baseline
    identifying = [name for spec in specs for name in columns_in(spec, header)]
    return measured, identifying + _grouping_columns(request)


def _here(column: str, table: Table, request: Request) -> bool:
    """Whether a flag about this column is for the study's table, and not for that of points."""
    if not column or request.points is None or table.has(column):
        return True
    if request.curves is not None:
        raise StudyError(
            f"{table.path.name} has no column {quoted(column)}. If it is one of the points, "
            + ALREADY_CHOSEN,
            column=column,
        )
    return False


def _reasons(
    table: Table, as_written: Table, request: Request, findings: Findings
) -> Iterator[tuple[str, list[int]]]:
    """Yield each reason to leave rows out, with their places. A row's first reason counts."""
    yield "a total or another summary", summary_rows(table)
    for text in request.where:
        condition = parse_condition(text, table.header)
        if _here(condition.column, table, request):
            failing = np.flatnonzero(~satisfying(table, condition, findings)).tolist()
            yield f"{NOT_CHOSEN} {condition}", failing
    for name in (request.treatment, request.dose, request.instrument):
        if name is None or not table.has(name):
            continue
        levels = (request.treated, request.control) if name == request.treatment else (None, None)
        column, spellings = table.column(name), arm_spellings(table, name, *levels)
        empty = np.flatnonzero(cells.among(column, spellings.absent)).tolist()
        yield f"no value in {quoted(table.heading(name))}", empty
        pair = [named_arm(spellings, level) for level in levels]
        if None not in pair:
            third = [cell for cell in spellings.keys if _name(cell, spellings) not in pair]
            others = np.flatnonzero(cells.among(column, third)).tolist()
            yield "neither --treated nor --control", others
            if request.instrument is not None and set(others) - set(empty):
                findings.note(
                    "selected_by_uptake",
                    "units were left out for the treatment that they took. If the instrument "
                    "sways who takes it, its groups no longer compare, which can look like an "
                    "effect",
                    "join that level to an arm instead, as in --control A,B",
                )
    for spec in (request.outcome, request.mask, request.baseline):
        if request.missing_outcomes and spec != request.baseline:
            continue
        names = columns_in(spec, table.header)
        if spec and any(table.has(n) and table.position(n) in table.edits for n in names):
            pairs = zip(unit_cells(as_written, spec), unit_cells(table, spec), strict=True)
            coded = [at for at, (before, after) in enumerate(pairs) if before and not after]
            yield f"{CODED} {quoted(spec)}", coded


def _name(cell: str, spellings: Spellings) -> str | None:
    return None if cell in spellings.absent else spellings.names[spellings.keys[cell]]


def _arm_names(table: Table, request: Request) -> list[str | None]:
    if request.treatment is None or not table.has(request.treatment):
        return [None] * len(table.rows)
    spellings = arm_spellings(table, request.treatment, request.treated, request.control)
    names = {cell: _name(cell, spellings) for cell in spellings.keys}
    return list(map(names.get, table.column(request.treatment)))


def _one_row_each(
    table: Table, request: Request, kept: list[int], reasons: dict[int, str], findings: Findings
) -> tuple[list[int], dict[int, str]]:
    """Keep each unit's first row, where the table has one for each of its points."""
    assert request.outcome is not None
    units, names = owners_of(table, request.outcome)
    if "" in names:  # each such row is a unit of its own
        units = np.where(units == names.index(""), len(names) + np.arange(len(units)), units)
    if np.bincount(units).max() == 1:
        return kept, reasons
    rows, leader = np.array(kept, dtype=np.intp), np.full(units.max() + 1, -1)
    leader[units[rows[::-1]]] = rows[::-1]
    first = {unit: at for unit, at in enumerate(leader.tolist()) if at >= 0}
    if request.curves is not None and any(
        units[at] in first and why.startswith(NOT_CHOSEN) for at, why in reasons.items()
    ):
        message = f"--where chooses among a unit's points, but {ALREADY_CHOSEN}"
        raise StudyError(message, argument="where")
    design = [*_design_columns(request, table.header), *_grouping_columns(request)]
    for name in dict.fromkeys(design + columns_in(request.baseline, table.header)):
        if not name or not table.has(name):
            continue
        levels = read_levels(table, name, Spellings(table.column(name), identifiers=True)).index
        if len(odd := rows[levels[rows] != levels[leader[units[rows]]]]):
            places = [leader[units[odd[0]]], odd[0]]
            raise table.error(
                f"rows with the same {quoted(request.outcome)} are one unit, but {quoted(name)} "
                f"has {table.cite(name, places)}. If it takes several columns to name a unit, "
                "join them, as in --outcome '{plate}_{well}'",
                name,
                places,
            )
    if len(first) < len(kept):
        findings.note(
            "rows_as_units",
            f"rows with the same {quoted(request.outcome)} are one unit: {count(len(kept), 'row')} "
            f"give {count(len(first), 'unit')}, each numbered by its first row",
        )
    gone = {units[at]: at for at in sorted(reasons, reverse=True) if units[at] not in first}
    return sorted(first.values()), {at: reasons[at] for at in gone.values()}
