"""Check the treatment and its known chances, and put each unit of a `Sample` in its arm."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Floats, Ints
from tate.inputs.notices import InputError
from tate.inputs.rows import Rows
from tate.inputs.sample import Sample


def two_arms(sample: Sample, treatment: Any, treated: Any) -> Sample:
    """Return the sample with the arms 0 for control and 1 for treated."""
    codes, levels = sample.rows.everyone.codes(treatment, "treatment")
    shown = _show(levels)
    if len(levels) != 2:
        raise ValueError(
            f"treatment must have exactly two levels, treated and control; it has {len(levels)}: "
            f"{shown}" + ". See tate.compare and tate.dose_response" * (len(levels) > 2)
        )
    if treated is None and levels != [0, 1]:
        raise ValueError(
            f"treatment has the levels {shown}: which level is treated? Say it with "
            f"treated={levels[0]!r} or treated={levels[1]!r}"
        )
    control = 0 if treated is None else 1 - _position(treated, levels, "treated")
    return _with_arms(sample, codes, levels, control, ("control", "treated"))


def several_arms(sample: Sample, treatment: Any, control: Any) -> Sample:
    """Return the sample with the arm 0 for `control`, and the other levels in their order."""
    codes, levels = sample.rows.everyone.codes(treatment, "treatment")
    if len(levels) < 2:
        raise ValueError(f"treatment must have at least two levels; it has only {levels[0]!r}")
    if isinstance(getattr(treatment, "dtype", None), pd.CategoricalDtype):
        order = np.argsort(treatment.dtype.categories.get_indexer(levels))
        codes, levels = np.argsort(order)[codes], [levels[code] for code in order]
    return _with_arms(sample, codes, levels, _position(control, levels, "control"))


def read_known_chances(sample: Sample, propensity: Any) -> Floats:
    """Return each unit's chance of each arm."""
    if isinstance(propensity, str):
        raise TypeError(
            f"propensity must be a scikit-learn classifier or probabilities; got {propensity!r}"
        )
    levels = list(sample.levels)
    by_level = isinstance(propensity, Mapping) or (
        isinstance(propensity, pd.DataFrame) and propensity.shape[1] > 1
    )
    if not by_level and len(levels) == 2:
        chance = _read_chance(sample.rows, propensity, "propensity")
        return np.column_stack([1 - chance, chance])
    if not by_level or set(propensity) != set(levels):
        raise ValueError(
            f"a known propensity must map each of the levels {_show(levels)} to its chance; got "
            + (f"the keys {_show(list(propensity))}" if by_level else type(propensity).__name__)
        )
    columns = [_read_chance(sample.rows, propensity[v], f"propensity of {v!r}") for v in levels]
    known = np.column_stack(columns)
    total = known.sum(axis=1)
    if (wrong := np.abs(total - 1) > 0.005 * len(levels)).any():  # two decimals are enough
        raise ValueError(
            "the known propensities must add up to 1; those of unit "
            f"{sample.rows.kept[wrong.argmax()]} add up to {total[wrong.argmax()]:g}"
        )
    return known / total[:, None]


def with_instrument(sample: Sample, instrument: Any, treated: Any) -> Sample:
    """Move a two-arm sample's treatment to its `exposure`, and make the instrument its arms.

    The second arm is the level 1, or else the one named `treated`, or else the more often treated.
    """
    codes, levels = sample.rows.everyone.codes(instrument, "instrument")
    kept = codes[sample.rows.kept]
    if len(levels) != 2 or not np.ptp(kept):
        found = [levels[code] for code in np.unique(kept)] if len(levels) == 2 else levels
        reason = f"the instrument must have two levels; it has {len(found)}: {_show(found)}"
        raise InputError(reason, argument="instrument")
    if not np.ptp(sample.arm):
        reason = f"every analysed unit has the treatment {sample.levels[sample.arm[0]]!r}"
        raise InputError(reason, argument="treatment")
    if levels == [0, 1] or treated in levels:
        first = 0 if levels == [0, 1] else 1 - levels.index(treated)
    else:
        first = int((np.bincount(kept, sample.arm) / np.bincount(kept)).argmin())
    taken = replace(sample, exposure=(sample.arm[:, None].astype(np.float64),))
    return _with_arms(taken, codes, levels, first, ("unassigned", "assigned"))


def read_dose(sample: Sample, dose: Any) -> Floats:
    if sample.rows.column(dose, "dose").dtype.kind in "mM":
        raise ValueError("dose must be numbers, not dates or durations; convert it, as to days")
    doses = sample.rows.numbers(dose, "dose")
    if np.isinf(doses).any():
        units, advice = sample.rows.kept[np.isinf(doses)], "for log doses, give 0 a finite value"
        raise InputError("the dose is infinite", advice, units=units, argument="dose")
    if not np.ptp(doses):
        reason = f"every unit has the dose {doses[0]:g}, so there is nothing to compare"
        raise InputError(reason, argument="dose")
    return doses


def _read_chance(rows: Rows, chance: Any, name: str) -> Floats:
    if not isinstance(chance, list | tuple) and np.ndim(chance) == 0:
        chance = np.full(rows.count, chance)
    known = rows.numbers(chance, name)
    inside = (known > 0) & (known < 1)
    if not inside.all():
        raise ValueError(
            f"a known {name} must lie strictly between 0 and 1; unit "
            f"{rows.kept[inside.argmin()]} has {known[inside.argmin()]:g}"
        )
    return known


def _with_arms(
    sample: Sample, codes: Ints, levels: list[Any], first: int, names: tuple[str, ...] = ()
) -> Sample:
    order = [first, *(code for code in range(len(levels)) if code != first)]
    arm, ordered = np.argsort(order)[codes], tuple(levels[code] for code in order)
    failed = [tuple(sample.failed[arm[sample.failed] == a].tolist()) for a in range(len(levels))]
    excluded = list(zip(names or ordered, failed, strict=True))
    return replace(
        sample,
        arm=arm[sample.rows.kept],
        is_pair=bool(names),
        levels=ordered,
        names=names or ordered,
        excluded=dict(excluded[::-1] if names else excluded),
    )


def _position(level: Any, levels: list[Any], name: str) -> int:
    if np.ndim(level) or level not in levels:
        reason = f"{level!r} is not one of the treatment's levels, {_show(levels)}"
        raise InputError(reason, f"correct {name}=", argument=name, value=level)
    return levels.index(level)


def _show(levels: list[Any]) -> str:
    return ", ".join(map(repr, levels[:6])) + (", ..." if len(levels) > 6 else "")
