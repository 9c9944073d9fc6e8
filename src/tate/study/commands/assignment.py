"""What chance decided in a randomised study."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Ints
from tate.inputs.grouping import Grouping
from tate.study.findings import StudyError, quoted
from tate.study.tables.covariates import Covariate
from tate.study.tables.design import Design


def assigned(design: Design) -> Ints:
    """Number what each unit was assigned: its arm, its dose, or its instrument's level."""
    if design.dose is not None:
        return np.unique(design.dose, return_inverse=True)[1]
    return design.arm if design.instrument is None else design.instrument.index


def check_assignment(design: Design) -> None:
    if design.dose is not None and np.bincount(assigned(design)).min() < 2:
        raise StudyError(
            "--randomized compares doses as arms, and needs at least two units at each, but "
            f"{quoted(design.treatment)} has doses that only one unit got; leave out --randomized",
            argument="randomized",
        )
    # Animals that are numbered afresh in each arm look just like units assigned within clusters.
    is_split = design.clusters is not None and whole_clusters(design) is None
    if is_split and not (design.strata and _is_constant(design.clusters, design.strata.index)):
        raise StudyError(
            "some clusters hold several arms, so --randomized cannot tell what was assigned. "
            "If it was single units within each cluster, name that column in --strata too. If "
            "it was whole clusters whose names repeat between the arms, give each its own",
            argument="strata",
        )


def whole_clusters(design: Design) -> Any:
    """Return the clusters if they were assigned whole, and otherwise None."""
    is_whole = design.clusters is not None and _is_constant(assigned(design), design.clusters)
    return design.clusters if is_whole else None


def blocks(design: Design) -> Ints | None:
    """Number the groups of units that share a stratum and their known chances."""
    chances = design.propensity
    keys: list[Any] = list(chances.values()) if isinstance(chances, dict) else [chances]
    keys.append(None if design.strata is None else design.strata.index)
    varying = [key for key in keys if key is not None and np.ptp(key)]
    return np.unique(varying, axis=1, return_inverse=True)[1].ravel() if varying else None


def with_known_chances(design: Design) -> Design:
    """Where strata were assigned in different shares, let the estimate allow for that."""
    if design.strata is None or design.propensity is not None:
        return design
    if design.dose is not None:
        stratum = Covariate(pd.Categorical(design.strata.labels), "categories")
        return replace(design, covariates={design.strata.column: stratum} | design.covariates)
    chances = grouping(design).chances(assigned(design))
    if chances is None or chances.shape[1] == 2:
        return replace(design, propensity=None if chances is None else chances[:, 1])
    return replace(design, propensity=dict(zip(design.arms, chances.T, strict=True)))


def grouping(design: Design) -> Grouping:
    clusters = whole_clusters(design)
    codes = None if clusters is None else pd.factorize(clusters)[0]
    return Grouping(np.ones(len(design.arm)), codes, design.strata and design.strata.index)


def _is_constant(values: Any, groups: Any) -> bool:
    return bool((pd.Series(values).groupby(groups).nunique() == 1).all())
