"""The outcome column: what kind it is, and whether each unit can be read."""

import os
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from tqdm import tqdm

import fastsil as fs
from tate.study.commands.masks import read_mask
from tate.study.commands.recipe import Recipe
from tate.study.findings import Findings, count, in_rows, itemised, listing, quoted
from tate.study.tables import cells
from tate.study.tables.paths import find_files, portable
from tate.study.tables.table import Table

POINT_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz", ".dat")
SMILES = re.compile(r"(?=\(?[A-Z\[a-z*])(\[[^\]]+\]|Br|Cl|[BCNOPSFIbcnops*\d=#$:/\\().%-])+")
SAMPLE = 20  # cells from which to tell a column's kind
NO_FILE = "there is no file"
SKIP_HINT = "--skip-unreadable goes on without them"


@dataclass(frozen=True)
class ImageFile:
    """An image that is read where its curves are computed."""

    path: str
    channel: int | None
    mask: str | None

    @property
    def paths(self) -> list[str]:
        return [self.path] if self.mask is None else [self.path, self.mask]

    def load(self) -> Any:
        image = fs.read_image(self.path, self.channel)
        return image if self.mask is None else np.ma.array(image, mask=~read_mask(self.mask))


@dataclass(frozen=True)
class Outcomes:
    recipe: Recipe  # with the filtration settled
    units: dict[int, Any]  # by place in the table
    failures: dict[int, str]  # why each of the other places has no unit


def unit_names(table: Table, recipe: Recipe) -> list[str]:
    """Name each unit by its outcome and mask, to find its curves again if the table changes."""
    names = table.column(recipe.outcome)
    if recipe.filtration != "graph":
        names = [portable(name) for name in names]
    if recipe.mask is not None:
        masks = table.column(recipe.mask)
        names = [f"{name} in {portable(mask)}" for name, mask in zip(names, masks, strict=True)]
    return names


def read_outcomes(
    table: Table, recipe: Recipe, findings: Findings, *, skip: bool, progress: bool
) -> Outcomes:
    """Check all that can be checked without decoding the files."""
    column = table.column(recipe.outcome)
    recipe = replace(recipe, filtration=recipe.filtration or _kind(table, recipe, findings))
    for check_flags in (recipe.make_filtration, recipe.make_summaries):
        with findings.gathering():
            check_flags()
    failures = {at: "the cell is empty" for at, cell in enumerate(column) if cell in ("", "NA")}

    def each(check: Callable[[int], Any]) -> dict[int, Any]:
        results = {}
        places = [at for at in range(len(column)) if at not in failures]
        hidden = None if progress else True
        for at in tqdm(places, "checking", delay=1, leave=False, disable=hidden):
            try:
                results[at] = check(at)
            except (ValueError, OSError) as error:
                failures[at] = str(error)
        return results

    if recipe.filtration == "graph":
        atom_values = recipe.atom_values or "atomic_number"
        units = each(lambda at: fs.Graph.from_smiles(column[at], atom_values))
    else:
        find = _finder(table, column, findings)
        units = each(find)
        if recipe.filtration == "cubical":
            find_mask = _finder(table, table.column(recipe.mask), findings) if recipe.mask else None
            units = each(
                lambda at: ImageFile(find(at), recipe.channel, find_mask and find_mask(at))
            )
            looks = each(lambda at: _inspect(units[at]))
            _check_alike(table, recipe, looks, findings)
        _note_repeats(table, units, findings)
    if failures and (not skip or len(failures) == len(column)):
        findings.problems.append(_unreadable(table, recipe, failures))
    return Outcomes(recipe, {at: u for at, u in units.items() if at not in failures}, failures)


def _kind(table: Table, recipe: Recipe, findings: Findings) -> str:
    """Choose the filtration that suits the column's first cells."""
    sample = [cell for cell in table.column(recipe.outcome) if cell][:SAMPLE]
    files = [path for path in find_files(table.folder, sample, Findings()) if path]
    on_disk = 2 * len(files) > len(sample)
    names = files if on_disk else [portable(cell) for cell in sample]

    def most(test: Callable[[str], Any]) -> bool:
        return 2 * sum(bool(test(name)) for name in names) > len(names)

    if not on_disk and ("smiles" in cells.fold(recipe.outcome) or most(SMILES.fullmatch)):
        return "graph"
    if recipe.distances or recipe.max_radius is not None:
        return "rips"
    if most(lambda cell: cell.lower().endswith(POINT_SUFFIXES)):
        return "alpha"
    if most(lambda cell: cell.lower().endswith(".npy")):
        shapes = [shape for path in files if (shape := _shape(path))]
        if shapes and all(shape[1:] in ((2,), (3,)) for shape in shapes):
            findings.notices.append(
                "The arrays have 2 or 3 columns, so they were read as point clouds. If they are "
                "images, pass --filtration cubical."
            )
            return "alpha"
    return "cubical"


def _shape(path: str) -> tuple[int, ...] | None:
    try:
        return fs.inspect_image(path)[0]
    except (ValueError, OSError):
        return None


def _finder(table: Table, column: list[str], findings: Findings) -> Callable[[int], str]:
    paths = find_files(table.folder, column, findings)

    def find(at: int) -> str:
        path = paths[at]
        if path is None or not column[at]:
            raise ValueError(f"{NO_FILE} {quoted(column[at])}")
        return path

    return find


def _inspect(unit: ImageFile) -> tuple[int, str]:
    shape, scale = fs.inspect_image(unit.path)
    if unit.mask is not None:
        if unit.channel is not None and unit.path.lower().endswith(".npy"):
            shape = shape[:-1] if len(shape) > 2 else shape
        if (mask_shape := fs.inspect_image(unit.mask)[0]) != shape:
            raise ValueError(f"{unit.path} has shape {shape}, but its mask has {mask_shape}")
    return len(shape), scale


def _check_alike(
    table: Table, recipe: Recipe, looks: dict[int, tuple[int, str]], findings: Findings
) -> None:
    column = table.column(recipe.outcome)

    def groups(kinds: dict[int, str]) -> str:
        return itemised(
            f"{kind}, {count(n, 'file')}: "
            + listing(f"{quoted(column[at])} (row {table.rows[at]})" for at in places)
            for kind, n in Counter(kinds.values()).most_common()
            for places in [[at for at in kinds if kinds[at] == kind]]
        )

    dimensions = {at: f"{n_axes}-D" for at, (n_axes, _) in looks.items()}
    scales = {at: scale for at, (_, scale) in looks.items()}
    if len(set(dimensions.values())) > 1:
        findings.problems.append(
            "the images differ in their number of axes; study one kind:" + groups(dimensions)
        )
    most_axes = max((n_axes for n_axes, _ in looks.values()), default=0)
    if looks and (empty := [f"H{d}" for d in recipe.degrees or () if d >= most_axes]):
        findings.notices.append(
            f"{most_axes}-D images have no features in {listing(empty)}, so those curves are 0. "
            "Leave that out of --degrees."
        )
    if len(set(scales.values())) > 1 and recipe.allow_mixed_scales:
        kinds = listing(sorted(set(scales.values())))
        findings.notices.append(f"The images mix intensity scales ({kinds}); none was rescaled.")
    elif len(set(scales.values())) > 1:
        findings.problems.append(
            "the images mix intensity scales, so their curves would not compare. Convert them to "
            "one scale or, if their values do share units, pass --allow-mixed-scales:"
            + groups(scales)
        )


def _note_repeats(table: Table, units: dict[int, Any], findings: Findings) -> None:
    first: dict[Any, int] = {}
    repeats = [table.rows[at] for at, unit in units.items() if first.setdefault(unit, at) != at]
    if repeats:
        findings.notices.append(
            f"The file of an earlier row is named again in {in_rows(repeats)}. Rows count as "
            "independent units unless they share a --cluster."
        )


def _unreadable(table: Table, recipe: Recipe, failures: dict[int, str]) -> str:
    lines = itemised(f"row {table.rows[at]}: {failures[at]}" for at in sorted(failures))
    if len(failures) < len(table.rows):
        return f"{count(len(failures), 'outcome')} cannot be read ({SKIP_HINT}):{lines}"
    if recipe.filtration == "graph":
        hint = " (its cells were taken for SMILES)"
    elif any(why.startswith(NO_FILE) for why in failures.values()):
        hint = f" (paths start from {os.path.abspath(table.folder)}; --folder DIR changes that)"
    else:
        hint = ""
    some = itemised(f"row {table.rows[at]}: {failures[at]}" for at in sorted(failures)[:10])
    return f"no outcome in {quoted(recipe.outcome)} can be read{hint}. The first are:{some}"
