"""How a randomised study was assigned: what was drawn, within which groups, at which chances."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Floats, Ints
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
    strata = design.strata.index
    counts = _counts(design, strata)
    # A stratum that lacks an arm, as when one of a pair is lost, takes the others' shares.
    full = (counts > 0).all(axis=1)
    if design.dose is None:
        counts[~full] = (counts[full] if full.any() else counts).sum(axis=0)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    if np.allclose(shares, shares[0]):
        return design
    if design.dose is not None:
        stratum = Covariate(pd.Categorical(design.strata.labels), "categories")
        return replace(design, covariates={design.strata.column: stratum} | design.covariates)
    chances = shares[strata].T
    if len(chances) == 2:
        return replace(design, propensity=chances[1])
    return replace(design, propensity=dict(zip(design.arms, chances, strict=True)))


def without_an_arm(design: Design) -> tuple[int, ...]:
    """Return the places in strata that lack an arm, though they are large enough to hold all."""
    if design.strata is None or design.dose is not None:
        return ()
    counts = _counts(design, design.strata.index)
    lacking = (counts == 0).any(axis=1) & (counts.sum(axis=1) >= counts.shape[1])
    return tuple(np.flatnonzero(lacking[design.strata.index]).tolist())


def _counts(design: Design, strata: Ints) -> Floats:
    """Count the units, or the clusters that were assigned whole, by stratum and arm."""
    levels, clusters = assigned(design), whole_clusters(design)
    drawn = np.ones(len(strata), bool) if clusters is None else ~pd.Index(clusters).duplicated()
    counts = np.zeros((strata.max() + 1, levels.max() + 1))
    np.add.at(counts, (strata[drawn], levels[drawn]), 1)
    return counts


def _is_constant(values: Any, groups: Any) -> bool:
    return bool((pd.Series(values).groupby(groups).nunique() == 1).all())
