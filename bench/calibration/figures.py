"""The published figures: a csv file for each part, with a row for each figure."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDER = Path(__file__).with_name("results")


class Row(NamedTuple):
    """`outcome` names the pool of curves, and `error` is the Monte Carlo standard error."""

    design: str
    measure: str
    outcome: str
    runs: int
    value: str
    error: str = ""


def standard_error(values: np.ndarray) -> np.ndarray:
    return values.std(axis=0) / np.sqrt(len(values))


def percent(
    design: str, measure: str, values: np.ndarray, outcomes: Iterable[str] = ("",)
) -> Iterator[Row]:
    """Yield the means of `values`, which have a row for each run and a column for each outcome."""
    names = outcomes if values.ndim > 1 else [""]
    for name, column in zip(names, 100 * values.reshape(len(values), -1).T, strict=False):
        figures = f"{column.mean():.1f}", f"{standard_error(column):.1f}"
        yield Row(design, f"{measure}, %", name, len(column), *figures)


def save(part: str, rows: list[Row]) -> None:
    """Replace the rows of these designs, and keep those of the others."""
    path, designs = FOLDER / f"{part}.csv", {}
    if path.exists():
        with path.open(newline="", encoding="utf-8") as file:
            for row in list(csv.reader(file))[1:]:
                designs.setdefault(row[0], []).append(row)
    designs |= {row.design: [r for r in rows if r.design == row.design] for row in rows}
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([Row._fields, *(row for each in designs.values() for row in each)])
