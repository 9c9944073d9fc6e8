"""Check the treatment and its known chances, and put each unit of a `Sample` in its arm."""

from dataclasses import replace
from typing import Any

import numpy as np

from tate._arrays import Floats, Ints
from tate._notes import InputError, Note
from tate.inputs.sample import Rows, Sample


def two_arms(sample: Sample, treatment: Any, treated: Any) -> Sample:
    """Return the sample with the arms 0 for control and 1 for treated."""
    codes, levels = sample.rows.everyone.codes(treatment, "treatment")
    shown = _show(levels)
    if len(levels) != 2:
        raise ValueError(
            f"treatment must have exactly two levels, treated and control; it has {len(levels)}: "
            f"{shown}"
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
    return _with_arms(sample, codes, levels, _position(control, levels, "control"))


def read_known_chances(sample: Sample, propensity: Any) -> Floats:
    """Return each unit's chance of each arm."""
    if isinstance(propensity, str):
        raise TypeError(
            f"propensity must be a scikit-learn classifier or probabilities; got {propensity!r}"
        )
    chance = _read_chance(sample.rows, propensity, "propensity")
    return np.column_stack([1 - chance, chance])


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
        levels=ordered,
        names=names or ordered,
        excluded=dict(excluded[::-1] if names else excluded),
    )


def _position(level: Any, levels: list[Any], name: str) -> int:
    if np.ndim(level) or level not in levels:
        reason = f"{level!r} is not one of the treatment's levels, {_show(levels)}"
        raise InputError(Note(reason, f"correct {name}=", argument=name, value=level))
    return levels.index(level)


def _show(levels: list[Any]) -> str:
    return ", ".join(map(repr, levels[:6])) + (", ..." if len(levels) > 6 else "")
