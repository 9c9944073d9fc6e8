"""A column of outcomes as units for `fs.compute_curves`, checked as far as their headers allow."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import fastsil as fs
from tate.study.commands.flags import changed, request_of
from tate.study.commands.headers import Header, Headers, check_alike
from tate.study.commands.kinds import FILTRATIONS, kind_of
from tate.study.commands.notices import in_flags
from tate.study.commands.recipe import check_recipe, one_or_all
from tate.study.commands.terminal import progress
from tate.study.commands.units import as_outline, is_outline
from tate.study.findings import Findings, StudyError, count, itemised, quoted
from tate.study.tables.paths import find_files, portable
from tate.study.tables.points import read_clouds
from tate.study.tables.table import Table
from tate.study.tables.templates import unit_cells

NO_FILE = "there is no file"
SKIP_HINT = "--skip-unreadable goes on without them, and --missing-outcomes allows for them"
TRIED = 3  # units, to tell whether a study is of outlines
OUTLINES = fs.Notice(
    "outlines_as_clouds",
    "each unit's rows go round an object, but were taken for a cloud of points, whose curves "
    "depend on its size",
    remedy="for the objects' shape, pass --shape",
)


@dataclass(frozen=True)
class Outcomes:
    options: Namespace  # with the filtration settled
    kind: str
    units: dict[int, Any]  # by place in the table
    failures: dict[int, str]  # why each of the other places has no unit
    columns: str | None = None  # of points
    unit: str | None = None  # of their coordinates


def unit_names(table: Table, options: Namespace) -> list[str]:
    """Name each unit by its outcome and mask, to find its curves again if the table changes."""
    names = unit_cells(table, options.outcome)
    if options.filtration != "graph":
        names = [portable(name) for name in names]
    if options.mask is not None:
        masks = unit_cells(table, options.mask)
        names = [f"{name} in {portable(mask)}" for name, mask in zip(names, masks, strict=True)]
    return _with_indexes(names, table, options)


def short_names(table: Table, options: Namespace) -> list[str]:
    """Name each unit by as few of its path's last parts as tell it from the others."""
    paths = [portable(cell).rstrip("/").split("/") for cell in unit_cells(table, options.outcome)]
    n_distinct = len(set(map(tuple, paths)))
    depth = next((k for k in (1, 2) if len({tuple(p[-k:]) for p in paths}) == n_distinct), 3)
    return _with_indexes(["/".join(parts[-depth:]) for parts in paths], table, options)


def _indexes(table: Table, options: Namespace) -> dict[str, list[str]]:
    """Return each row's scene and time, of those that were given."""
    return {
        key: [given] * len(table) if given.isdecimal() else table.column(given)
        for key in ("scene", "time")
        if (given := vars(options).get(key))
    }


def _index(key: str, cell: str) -> int:
    if not (digits := cell.removesuffix(".0")).isdecimal():
        raise ValueError(f"its --{key} is {quoted(cell)}, which is no index from 0")
    return int(digits)


def _with_indexes(names: list[str], table: Table, options: Namespace) -> list[str]:
    for key, cells in _indexes(table, options).items():
        names = [f"{n} {key} {c.removesuffix('.0')}" for n, c in zip(names, cells, strict=True)]
    return names


def read_outcomes(table: Table, options: Namespace, findings: Findings) -> Outcomes:
    kind = kind_of(table, options, findings)
    options = _settled(options, kind, findings)
    if kind == "points":
        return _read_points(table, options, findings)
    with findings.gathering():
        check_recipe(options, kind)
    column = unit_cells(table, options.outcome)
    failures = {at: "the cell is empty" for at, cell in enumerate(column) if cell in ("", "NA")}

    def each(check: Callable[[int], Any]) -> dict[int, Any]:
        results = {}
        places = [at for at in range(len(column)) if at not in failures]
        for at in progress(places, "checking", options.quiet):
            try:
                results[at] = check(at)
            except (ValueError, OSError) as error:
                failures[at] = str(error)
        return results

    if kind == "smiles":
        atom_values = options.atom_values or "atomic_number"
        graphs = each(lambda at: fs.Graph.from_smiles(column[at], atom_values))
        return Outcomes(options, kind, graphs, failures)
    reader = Headers()
    units: dict[int, Any] = _files(table, column, failures, findings, reader)
    names = units
    if kind == "images":
        mask_cells = unit_cells(table, options.mask) if options.mask else []
        masks = _files(table, mask_cells, failures, findings, reader)
        label, channel = options.label and one_or_all(options.label), options.channel
        chosen, units = _indexes(table, options), {}

        def inspect(at: int) -> Header:
            indexes = {key: _index(key, chosen[key][at]) for key in chosen} if chosen else {}
            units[at] = fs.Scan(names[at], masks.get(at), label=label, channel=channel, **indexes)
            return reader.read(units[at])

        check_alike(table, column, options, each(inspect), findings)
        names = units if masks or chosen else names
    _note_repeats(names, findings)
    if failures:
        units = {at: unit for at, unit in units.items() if at not in failures}
    return Outcomes(options, kind, units, failures)


def _read_points(table: Table, options: Namespace, findings: Findings) -> Outcomes:
    clouds = read_clouds(request_of(options), table, options.outcome, findings)
    if options.types:  # a baseline keeps the types of the outcome
        options = changed(options, type_levels=vars(options).get("type_levels") or clouds.types)
        if clouds.units and len(options.type_levels) < 2:
            raise StudyError(f"--types needs two or more, and {quoted(options.types)} has only one")
    with findings.gathering():
        if clouds.units:
            check_recipe(options, "points")
    column, units = unit_cells(table, options.outcome), clouds.units
    _note_repeats({at: column[at] for at in units}, findings)
    if options.shape:
        units = {at: as_outline(unit) for at, unit in units.items()}
    elif units and not options.types and all(map(is_outline, islice(units.values(), TRIED))):
        findings.notices.append(OUTLINES)
    return Outcomes(options, "points", units, clouds.failures, clouds.columns, clouds.unit)


def _settled(options: Namespace, kind: str, findings: Findings) -> Namespace:
    filtration = options.filtration or FILTRATIONS[kind]
    if options.shape:
        filtration = "shape"
        if kind not in ("images", "points"):
            raise StudyError("--shape applies only to images, masks and outlines", argument="shape")
    elif kind == "points" and not options.filtration:
        is_rips = options.max_radius is not None
        filtration = "mixing" if options.types else "rips" if is_rips else filtration
    if kind in ("trees", "molecules") and options.atom_values:
        findings.problems.append(
            "--atom-values applies only to SMILES. In a file, an atom's value is its atomic "
            "number, and that of a tree's node is its distance from the root"
        )
    if kind == "trees" and not options.superlevel:
        findings.note(
            "trees_outwards",
            "The trees are followed outwards from the root, which shows only branches that turn "
            "back",
            "To count all branches at each distance, pass --superlevel",
        )
    degrees = options.degrees or ([0] if kind == "trees" else None)  # a tree has no loops
    return changed(options, filtration=filtration, degrees=degrees)


def _files(
    table: Table, column: list[str], failures: dict[int, str], findings: Findings, reader: Headers
) -> dict[int, str]:
    """Find each unit's file. A unit that has none joins the `failures`."""
    files = {}
    for at, path in enumerate(find_files(table.folder, column, findings, reader.exists)):
        if path is None:
            failures.setdefault(at, f"{NO_FILE} {quoted(column[at])}")
        elif at not in failures:
            files[at] = path
    return files


def _note_repeats(units: dict[int, Any], findings: Findings) -> None:
    if len(set(units.values())) == len(units):
        return
    first: dict[Any, int] = {}
    repeats = [at for at, unit in units.items() if first.setdefault(unit, at) != at]
    remedy = "Rows count as independent units unless they share a --cluster"
    reason = "The file of an earlier row is named again"
    findings.note("repeated_file", reason, remedy, units=repeats)


def unreadable(table: Table, outcomes: Outcomes, noun: str) -> str:
    """Word the problem that the failures are."""
    lines = [f"row {table.rows[at]}: {why}" for at, why in sorted(outcomes.failures.items())]
    lines = list(map(in_flags, lines))
    if outcomes.units:
        return f"{count(len(lines), noun)} cannot be read ({SKIP_HINT}):{itemised(lines)}"
    hint = ""
    if outcomes.kind == "smiles":
        hint = " (its cells were taken for SMILES)"
    elif any(why.startswith(NO_FILE) for why in outcomes.failures.values()):
        hint = f" (paths start from {os.path.abspath(table.folder)}; --folder DIR changes that)"
    spec = quoted(outcomes.options.outcome)
    if_ids = (
        " If it holds ids, give a long table of their points or outlines with --points FILE, or a "
        "template such as 'scans/{COLUMN}.png'."
    ) * bool(hint or outcomes.kind != "images")
    return f"no {noun} in {spec} can be read{hint}.{if_ids} The first are:{itemised(lines[:5])}"
