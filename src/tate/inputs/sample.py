"""Check the arguments that hold one entry for each unit, and gather them in a `Sample`."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import fastsil as fs
from tate.inputs.arrays import Bools, Floats, Ints, chunks, zeros
from tate.inputs.curves import read_baseline, read_curves
from tate.inputs.grouping import Grouping
from tate.inputs.missing import read_observed
from tate.inputs.rows import Rows, is_pandas


@dataclass(frozen=True, eq=False)
class Sample:
    """The analysed units. `values` and `baseline` keep the user's rows, and are never copied.

    `arm` is each unit's position in `levels`, which begin with the control. `names` stand for the
    levels in messages and as keys; if `is_pair`, they are words such as "treated". `failed` are the
    rows whose curves had failed, and `excluded` holds them by arm. `exposure` is a treatment that
    is not the arm, such as a dose, in blocks of shape (n, columns) that are modelled apart.
    `blank` is the curves with no units, and `notices` are theirs and the baseline's.
    `found` are the notices of how the units are compared.
    """

    values: Any
    blank: fs.Curves
    rows: Rows
    grouping: Grouping
    weighted: bool
    failed: Ints
    arm: Ints
    excluded: dict[Any, tuple[int, ...]]
    is_pair: bool = False
    levels: tuple[Any, ...] = (None,)
    names: tuple[Any, ...] = ("",)
    notices: tuple[fs.Notice, ...] = ()
    facts: dict[str, Any] | None = None  # of the curves, for all the user's rows
    observed: Bools | None = None  # which of the user's rows have an outcome, if some have none
    baseline: Any = None
    exposure: tuple[Floats, ...] = ()
    found: tuple[fs.Notice, ...] = ()
    is_randomized: bool = False

    def __len__(self) -> int:
        return len(self.arm)

    def take(self, units: Ints) -> "Sample":
        return replace(
            self,
            rows=replace(self.rows, kept=self.rows.kept[units]),
            grouping=self.grouping.take(units),
            arm=self.arm[units],
            exposure=tuple(block[units] for block in self.exposure),
        )

    def noting(self, *notices: fs.Notice) -> "Sample":
        return replace(self, found=(*self.found, *notices))

    def curves(self, units: Ints | slice, channel: int | slice = slice(None)) -> Floats:
        return np.asarray(self.values[self.rows.kept[units], channel], dtype=np.float64)

    def before(self, units: Ints | slice, channel: int | slice = slice(None)) -> Floats:
        return np.asarray(self.baseline[self.rows.kept[units], channel], dtype=np.float64)

    def zeros(self, *leading: int, dtype: Any = np.float64) -> Any:
        """Return zeros with a row for each unit, which are on disk if the curves are."""
        return zeros((*leading, len(self), *self.values.shape[1:]), self.values, dtype)

    def own(self, by_arm: Floats) -> Floats:
        """Pick each unit's entry for its own arm, from an array of shape (..., n, arms)."""
        return by_arm[..., np.arange(len(self)), self.arm]

    def tally(
        self, counts: list[int], what: str = "units", only: Callable[[int], bool] | None = None
    ) -> str:
        """Put a count for each arm in words. Of several arms, `only` may pick some."""
        if self.is_pair:
            return f"{counts[1]} {self.names[1]} and {counts[0]} {self.names[0]} {what}"
        amounts = [f"{count:,} {what[:-1] if count == 1 else what}" for count in counts]
        if len(counts) == 1:
            return amounts[0]
        arms = [arm for arm, count in enumerate(counts) if only is None or only(count)]
        listed = ", ".join(f"{amounts[arm]} in {self.levels[arm]!r}" for arm in arms[:8])
        return listed + f" and so on, in {len(arms)} arms" * (len(arms) > 8)

    @property
    def grid(self) -> Floats:
        return self.blank.grid

    @property
    def labels(self) -> tuple[str, ...]:
        return self.blank.labels

    @property
    def weights(self) -> Floats:
        return self.grouping.weights

    def count_arms(self) -> list[int]:
        """Count each arm's independent units."""
        return [self.grouping.count(self.arm == arm) for arm in range(len(self.levels))]

    @property
    def arm_means(self) -> Floats:
        """Each arm's plain mean curve."""
        return self._description[0]

    @property
    def constant(self) -> Bools:
        """Where every unit's curve has the same value."""
        return self._description[1]

    @cached_property
    def _description(self) -> tuple[Floats, Bools]:
        first = self.curves(slice(1))[0]
        shares = (self.arm == np.arange(len(self.levels))[:, None]) * self.weights
        shares /= shares.sum(axis=1, keepdims=True)
        means, constant = np.zeros((len(shares), *first.shape)), np.ones(first.shape, dtype=bool)
        for part in chunks(len(self), first.size):
            curves = self.curves(part)
            means += np.tensordot(shares[:, part], curves, axes=1)
            constant &= (curves == first).all(axis=0)
        return np.where(constant, first, means), constant


def check_count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be an integer of at least {least}; got {value!r}")
    return int(value)


def read_sample(
    curves: Any,
    clusters: Any,
    weights: Any,
    *others: Any,
    baseline: Any = None,
    strata: Any = None,
    observed: Any = None,
) -> Sample:
    """Validate the inputs, with all units in one arm.

    `others` only take part in the check of pandas indexes.
    """
    values, blank = read_curves(curves)
    inputs = (curves, *others, strata, clusters, weights, baseline, observed)
    index = next((given.index for given in inputs if is_pandas(given)), None)
    everyone = Rows(len(values), np.arange(len(values)), index)

    mass = np.ones(len(values)) if weights is None else _read_weights(everyone, weights)
    failed = np.zeros(len(values), dtype=bool)
    before = None if baseline is None else read_baseline(baseline, curves, values)
    if is_pandas(baseline):
        everyone.check(baseline, "baseline")
    is_seen = ~failed if observed is None else read_observed(everyone, observed)
    if isinstance(curves, fs.Curves):
        failed[list(curves.failures)] = is_seen[list(curves.failures)]
    if isinstance(baseline, fs.Curves):
        failed[list(baseline.failures)] = True
    rows = Rows(len(values), np.flatnonzero(~failed & (mass > 0)), index)
    if not len(rows.kept):
        raise ValueError("no unit is left: each has failed or has weight 0")

    cluster_of, stratum_of = (
        None if given is None else rows.codes(given, name)[0]
        for name, given in (("clusters", clusters), ("strata", strata))
    )
    sample = Sample(
        values=values,
        blank=blank,
        rows=rows,
        grouping=Grouping(mass[rows.kept] / mass[rows.kept].mean(), cluster_of, stratum_of),
        weighted=weights is not None,
        failed=np.flatnonzero(failed),
        arm=np.zeros(len(rows.kept), dtype=np.intp),
        excluded={"": tuple(np.flatnonzero(failed).tolist())},
        notices=_notices_of(curves, baseline),
        facts=curves.facts if isinstance(curves, fs.Curves) else None,
        observed=None if is_seen.all() else is_seen,
        baseline=before,
    )
    _check_finite(sample, sample.curves, "curve", ~is_seen[rows.kept])
    if baseline is not None:
        _check_finite(sample, sample.before, "baseline", failed[rows.kept])
    return sample


def _notices_of(curves: Any, baseline: Any) -> tuple[fs.Notice, ...]:
    own, earlier = (c.notices if isinstance(c, fs.Curves) else () for c in (curves, baseline))
    new = (notice for notice in earlier if notice not in own)
    return *own, *(replace(each, reason=f"in the baseline, {each.reason}") for each in new)


def _check_finite(
    sample: Sample, read: Callable[[slice], Floats], name: str, ignored: Bools
) -> None:
    for part in chunks(len(sample), sample.values[0].size):
        finite = np.isfinite(read(part)).all(axis=(1, 2)) | ignored[part]
        if not finite.all():
            raise ValueError(
                f"the {name} of unit {sample.rows.kept[part][finite.argmin()]} holds NaN or "
                "infinity; compute it again, or leave the unit out"
                + ". If it has no outcome, tate.estimate takes observed="
                * (name == "curve")
            )


def _read_weights(rows: Rows, weights: Any) -> Floats:
    mass = rows.numbers(weights, "weights")
    valid = np.isfinite(mass) & (mass >= 0)
    if not valid.all():
        raise ValueError(
            f"weights must be finite and not negative; unit {valid.argmin()} has "
            f"{mass[valid.argmin()]:g}"
        )
    return mass
