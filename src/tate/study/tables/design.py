"""Who was treated, and what is adjusted for: all of a study but its outcomes."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tate.study.findings import Findings, StudyError, count, quoted
from tate.study.tables import cells, columns
from tate.study.tables.table import Table

Array = NDArray[Any]


@dataclass(frozen=True)
class Design:
    treated: NDArray[np.bool_]
    arms: tuple[str, str]  # the control level, and the treated one
    covariates: dict[str, columns.Covariate] = field(default_factory=dict)
    clusters: Array | None = None
    weights: Array | None = None
    propensity: Array | None = None


def split_names(values: list[str], table: Table | None = None) -> list[str]:
    """Split lists such as ``a,b,c``, but not a column's name that has a comma in it."""
    parts = [part for value in values for part in value.split(",")]
    known = {cells.fold(name) for name in table.header} if table else set()
    names = []
    while parts:
        joined = (n for n in range(len(parts), 1, -1) if cells.fold(",".join(parts[:n])) in known)
        n_parts = next(joined, 1)
        names.append(",".join(parts[:n_parts]).strip())
        parts = parts[n_parts:]
    return [name for name in names if name]


def read_design(table: Table, options: Namespace, findings: Findings) -> Design | None:
    """Read every column that the model needs. Whatever is wrong goes to `findings`."""
    arms, clusters, weights, propensity = None, None, None, None
    with findings.gathering():
        arms = columns.read_arms(table, options.treatment, options.treated)
    with findings.gathering():
        if options.cluster is not None:
            clusters = columns.read_clusters(table, options.cluster, findings)
    with findings.gathering():
        if options.weights is not None:
            weights = columns.read_bounded(table, options.weights, probability=False)
    with findings.gathering():
        if options.propensity is not None:
            propensity = _propensity(table, options.propensity)
    covariates = _covariates(table, options, findings)
    if arms is None:
        return None
    design = Design(arms.treated, arms.names, covariates, clusters, weights, propensity)
    with findings.gathering():
        check_arms(design, options.folds)
    return design


def check_arms(design: Design, folds: int, excluded: Sequence[int] = ()) -> None:
    noun = "usable unit" if design.clusters is None else "usable cluster"
    groups = np.arange(len(design.treated)) if design.clusters is None else design.clusters
    counted = np.ones(len(groups), dtype=bool) if design.weights is None else design.weights > 0
    counted[list(excluded)] = False
    for treated, arm in enumerate(design.arms):
        size = len(set(groups[(design.treated == treated) & counted].tolist()))
        if size < folds:
            raise StudyError(
                f"the arm {quoted(arm)} has {count(size, noun)}, too few for {folds} folds; "
                + (f"pass --folds {size}, or " if size > 1 else "")
                + "add units"
            )


def _propensity(table: Table, given: str) -> Array:
    number = cells.number(given)
    if number is None or given in table.header:
        return columns.read_bounded(table, given, probability=True)
    value = number.point or number.comma or 0
    if not 0 < value < 1:
        raise StudyError(f"--propensity must lie strictly between 0 and 1; got {given}")
    return np.full(len(table.rows), value)


def _covariates(
    table: Table, options: Namespace, findings: Findings
) -> dict[str, columns.Covariate]:
    def positions(values: list[str]) -> list[int]:
        found = []
        for name in split_names(values, table):
            with findings.gathering():
                found.append(table.position(name))
        return found

    categorical = positions(options.categorical)
    covariates = {}
    for at in dict.fromkeys(positions(options.covariates) + categorical):
        name = table.header[at]
        with findings.gathering():
            if at == table.position(options.treatment):
                raise StudyError(f"{quoted(name)} is the treatment, so it cannot be a covariate")
            covariates[name] = columns.read_covariate(
                table, name, findings, categorical=at in categorical
            )
    return covariates
