"""What kind of outcome a column holds, judged by its first cells."""

import re
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import fastsil as fs
from tate.study.findings import Findings
from tate.study.tables import cells
from tate.study.tables.paths import find_files, portable
from tate.study.tables.points import POINT_SUFFIXES
from tate.study.tables.table import Table
from tate.study.tables.templates import unit_cells

TREE_SUFFIXES = (".swc", ".eswc", ".swc.gz", ".eswc.gz")
MOLECULE_SUFFIXES = (".sdf", ".mol", ".sdf.gz", ".mol.gz")
SMILES = re.compile(r"(?=\(?[A-Z\[a-z*])(\[[^\]]+\]|Br|Cl|[BCNOPSFIbcnops*\d=#$:/\\().%-])+")
SAMPLE = 20
FILTRATIONS = {
    "images": "cubical",
    "points": "alpha",
    "distances": "rips",
    "trees": "graph",
    "molecules": "graph",
    "smiles": "graph",
}


def kind_of(table: Table, options: Namespace, findings: Findings) -> str:
    """Return a key of `FILTRATIONS` that suits the cells, and the filtration if one is given."""
    if options.filtration == "cubical":
        return "images"
    if options.filtration != "graph" and options.distances:
        return "distances"
    if options.filtration in ("alpha", "rips", "mixing") or options.points or options.coordinates:
        return "points"
    sample = [cell for cell in unit_cells(table, options.outcome) if cell][:SAMPLE]
    files = [path for path in find_files(table.folder, sample, Findings()) if path]
    on_disk = 2 * len(files) > len(sample)
    names = files if on_disk else [portable(cell) for cell in sample]

    def most(test: Callable[[str], Any]) -> bool:
        return 2 * sum(bool(test(name)) for name in names) > len(names)

    def most_end_in(*suffixes: str) -> bool:
        return most(lambda name: name.lower().endswith(suffixes))

    if most_end_in(*TREE_SUFFIXES):
        return "trees"
    if most_end_in(*MOLECULE_SUFFIXES) or (on_disk and options.filtration == "graph"):
        return "molecules"
    is_smiles = "smiles" in cells.fold(options.outcome) or most(SMILES.fullmatch)
    if options.filtration == "graph" or (is_smiles and not on_disk):
        return "smiles"
    if options.max_radius is not None or options.types or most_end_in(*POINT_SUFFIXES):
        return "points"
    if most_end_in(".npy"):
        shapes = [shape for path in files if (shape := _shape(path))]
        if shapes and all(shape[1:] in ((2,), (3,)) for shape in shapes):
            findings.note(
                "arrays_as_points",
                "The arrays have 2 or 3 columns, so they were read as point clouds",
                "If they are images, pass --filtration cubical",
            )
            return "points"
    return "images"


def _shape(path: str) -> tuple[int, ...] | None:
    try:
        return fs.inspect_image(path)[0]
    except (ValueError, OSError):
        return None
