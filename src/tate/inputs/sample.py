"""Check the arguments that hold one entry for each unit, and gather them in a `Sample`."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import fastsil as fs
from tate._arrays import Bools, Floats, Ints, chunks


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of the user's inputs, and which of them are analysed."""

    count: int
    kept: Ints
    index: Any = None

    def check(self, values: Any, name: str) -> None:
        """Raise unless `values` has a row for each unit, and pandas inputs agree on their order."""
        if len(values) != self.count:
            raise ValueError(f"{name} has {len(values)} rows, but there are {self.count} curves")
        if _is_pandas(values) and self.index is not None and not values.index.equals(self.index):
            raise ValueError(
                f"the index of {name} differs from that of the other pandas inputs; align them "
                "with .loc or .reindex, or pass .to_numpy() to match rows by position"
            )

    def column(self, values: Any, name: str) -> Any:
        """Return the analysed units' entries as a Series that is indexed by row number."""
        array = values if hasattr(values, "shape") else _from_list(values, name)
        if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
            got = repr(values) if array.ndim == 0 else f"shape {array.shape}"
            raise ValueError(f"{name} must hold one value for each unit; got {got}")
        self.check(array, name)
        flat = np.asarray(array).reshape(-1)[self.kept]
        missing = pd.isna(flat)
        if np.ma.isMaskedArray(array):
            missing |= np.ma.getmaskarray(array).reshape(-1)[self.kept]
        if missing.any():
            raise ValueError(
                f"{name} is missing for unit {self.kept[missing.argmax()]} "
                f"({missing.sum()} in all); fill it in, or leave those units out"
            )
        return pd.Series(flat, index=self.kept)

    def numbers(self, values: Any, name: str) -> Floats:
        column = self.column(values, name)
        try:
            return column.to_numpy(dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must be numbers: {error}") from None

    def codes(self, values: Any, name: str) -> tuple[Ints, list[Any]]:
        """Return each unit's position in the list of distinct values, and that list."""
        codes, levels = pd.factorize(self.column(values, name), sort=True)
        return codes, levels.tolist()


@dataclass(frozen=True, eq=False)
class Sample:
    """The analysed units. Only `values` still has the user's rows, so that it is never copied."""

    values: Any
    grid: Floats
    labels: tuple[str, ...]
    rows: Rows
    arm: Bools
    weights: Floats
    weighted: bool
    clusters: Ints | None
    excluded: dict[str, tuple[int, ...]]

    def __len__(self) -> int:
        return len(self.arm)

    def curves(self, units: Ints | slice, channel: int | slice = slice(None)) -> Floats:
        return np.asarray(self.values[self.rows.kept[units], channel], dtype=np.float64)


def count_independent(members: Bools, clusters: Ints | None) -> int:
    """Count the members, or the clusters that hold any."""
    return int(np.count_nonzero(members if clusters is None else np.bincount(clusters[members])))


def check_count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}; got {value!r}")
    return int(value)


def read_sample(
    curves: Any, treatment: Any, treated: Any, clusters: Any, weights: Any, *others: Any
) -> Sample:
    """Validate the inputs. `others` only take part in the check of pandas indexes."""
    values, grid, labels = _read_curves(curves)
    inputs = (curves, treatment, clusters, weights, *others)
    index = next((given.index for given in inputs if _is_pandas(given)), None)
    everyone = Rows(len(values), np.arange(len(values)), index)

    arm = _read_treatment(everyone, treatment, treated)
    mass = np.ones(len(values)) if weights is None else _read_weights(everyone, weights)
    failed = np.zeros(len(values), dtype=bool)
    if isinstance(curves, fs.Curves):
        failed[list(curves.failures)] = True
    rows = Rows(len(values), np.flatnonzero(~failed & (mass > 0)), index)
    if not len(rows.kept):
        raise ValueError("no unit is left: each has failed or has weight 0")

    sample = Sample(
        values=values,
        grid=grid,
        labels=labels,
        rows=rows,
        arm=arm[rows.kept],
        weights=mass[rows.kept] / mass[rows.kept].mean(),
        weighted=weights is not None,
        clusters=None if clusters is None else rows.codes(clusters, "clusters")[0],
        excluded={
            "treated": tuple(np.flatnonzero(failed & arm).tolist()),
            "control": tuple(np.flatnonzero(failed & ~arm).tolist()),
        },
    )
    for part in chunks(len(sample), values[0].size):
        finite = np.isfinite(sample.curves(part)).all(axis=(1, 2))
        if not finite.all():
            raise ValueError(
                f"the curve of unit {rows.kept[part][finite.argmin()]} holds NaN or infinity; "
                "compute it again, or leave the unit out"
            )
    return sample


def read_known_propensity(rows: Rows, propensity: Any) -> Floats:
    if isinstance(propensity, str):
        raise TypeError(
            f"propensity must be a scikit-learn classifier or probabilities; got {propensity!r}"
        )
    if not isinstance(propensity, list | tuple) and np.ndim(propensity) == 0:
        propensity = np.full(rows.count, propensity)
    known = rows.numbers(propensity, "propensity")
    inside = (known > 0) & (known < 1)
    if not inside.all():
        raise ValueError(
            "a known propensity must lie strictly between 0 and 1; unit "
            f"{rows.kept[inside.argmin()]} has {known[inside.argmin()]:g}"
        )
    return known


def _is_pandas(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


def _from_list(values: Any, name: str) -> Any:
    # NumPy alone would turn a NaN among strings into the text "nan".
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must hold one value for each unit, not ragged rows") from None
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array


def _read_curves(curves: Any) -> tuple[Any, Floats, tuple[str, ...]]:
    if isinstance(curves, fs.Curves):
        values = curves.values
    elif np.ma.is_masked(curves):
        raise ValueError("curves has masked entries; fill them in, or leave those units out")
    else:
        try:
            values = np.asarray(curves)
            if values.dtype.kind == "O":
                values = values.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"curves must be fs.Curves, or numbers on one common grid: {error}"
            ) from None
    if values.dtype.kind not in "biuf" or values.ndim not in (2, 3) or not values.size:
        raise ValueError(
            "curves must be fs.Curves (see fs.compute_curves) or real numbers of shape (n, T) or "
            f"(n, channels, T), with no side of length 0; got {values.dtype} of shape "
            f"{values.shape}. For one number a unit, pass values[:, None]"
        )
    if isinstance(curves, fs.Curves):
        return values, curves.grid, curves.labels
    values = values[:, None] if values.ndim == 2 else values
    labels = tuple(f"channel {channel}" for channel in range(values.shape[1]))
    return values, np.arange(values.shape[2], dtype=np.float64), labels


def _read_treatment(rows: Rows, treatment: Any, treated: Any) -> Bools:
    codes, levels = rows.codes(treatment, "treatment")
    shown = ", ".join(map(repr, levels[:6])) + (", ..." if len(levels) > 6 else "")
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
    if treated is not None and treated not in levels:
        raise ValueError(f"treated={treated!r} is not one of the treatment's levels, {shown}")
    return codes == (1 if treated is None else levels.index(treated))


def _read_weights(rows: Rows, weights: Any) -> Floats:
    mass = rows.numbers(weights, "weights")
    valid = np.isfinite(mass) & (mass >= 0)
    if not valid.all():
        raise ValueError(
            f"weights must be finite and not negative; unit {valid.argmin()} has "
            f"{mass[valid.argmin()]:g}"
        )
    return mass
