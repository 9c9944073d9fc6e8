"""What chance decided in a randomised study."""

from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Ints
from tate.study.findings import StudyError, quoted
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
    strata = design.strata and design.strata.index
    if _is_split(design) and (strata is None or not _is_constant(design.independent, strata)):
        raise StudyError(
            "some clusters hold several arms, so --randomized cannot tell what was assigned. "
            "If it was single units within each cluster, name that column in --strata too. If "
            "it was whole clusters whose names repeat between the arms, give each its own",
            argument="strata",
        )


def randomization(design: Design) -> dict[str, Any]:
    """Return the clusters that were assigned whole, and the strata within which that was done.

    Units were exchangeable only if they share their stratum and their known chances.
    """
    chances = design.propensity
    keys: list[Any] = list(chances.values()) if isinstance(chances, dict) else [chances]
    keys.append(None if design.strata is None else design.strata.index)
    varying = [key for key in keys if key is not None and np.ptp(key)]
    strata = np.unique(varying, axis=1, return_inverse=True)[1].ravel() if varying else None
    return {"clusters": None if _is_split(design) else design.independent, "strata": strata}


def _is_split(design: Design) -> bool:
    return design.independent is not None and not _is_constant(assigned(design), design.independent)


def _is_constant(values: Any, groups: Any) -> bool:
    return bool((pd.Series(values).groupby(groups).nunique() == 1).all())
