"""An effect as a smooth function of one covariate."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fastsil import Notice
from tate.inference.projection import Projection, natural_spline, project
from tate.inference.testing import TestResult
from tate.inputs.arrays import Floats
from tate.inputs.notices import InputError, warn
from tate.inputs.rows import Rows
from tate.inputs.sample import check_count
from tate.results import plots as _plots
from tate.results.checks import FEWEST_EFFECTIVE, subgroup_notices
from tate.results.curve import DRAWS, CurveEstimate
from tate.results.family import Family, join
from tate.results.text import format_table, format_test
from tate.results.view import Entry, Line, View, name_of

SHARES = np.linspace(0.05, 0.95, 7)  # the quantiles at which the effect is listed


@dataclass(frozen=True, eq=False, repr=False)
class Along(Family):
    """A mapping from typical values of a covariate to the effect there. `Effect.along` makes it.

    `band`, `significant_ranges`, `to_frame` and `plot` hold at all those values at once. `test`
    asks whether the effect varies, and `at` gives it at any value.

    Attributes
    ----------
    name : str
        The covariate's, if it came as a named Series.
    knots : ndarray
        The natural cubic spline's, with the lowest and the highest value.
    """

    name: str
    knots: Floats
    _projection: Projection
    _gaps: CurveEstimate
    _column = "value"
    _options: ClassVar[dict[str, Any]] = {"joint": True}

    def at(self, value: float) -> CurveEstimate:
        """Return the effect on units with this value, which must lie within the data."""
        if not isinstance(value, numbers.Real):
            raise TypeError(f"a value must be one number; got {value!r}")
        low, high = self.knots[[0, -1]]
        if not low - 1e-7 * (high - low) <= float(value) <= high + 1e-7 * (high - low):
            reason = f"{value:g} is outside the data, which run from {low:g} to {high:g}"
            raise InputError(reason, argument="along", value=value)
        warn(notices := list(_thin(self._projection, self.knots, [float(value)])))
        effect = self._projection.effect(natural_spline(np.array(value, float), self.knots))
        return self._gaps._derive(f"effect where {self.name} is {value:g}", effect, notices=notices)

    def test(self, level: float = 0.95, **options: Any) -> TestResult:
        """Test that the effect is the same at all values. `options` go to `CurveEstimate.test`.

        The effect at each listed value is set against their mean.
        """
        return self._gaps.test(level, **options)

    def plot(self, level: float = 0.95, *, ax: Any = None, **options: Any) -> _plots.Figure:
        """Draw the effect over the covariate and t. Dots mark where `band` excludes zero."""
        return self._map(self.name, level, ax, options)

    def _summary(self, level: float) -> str:
        heading = f"Effect along {self.name}"
        if self._gaps._is_plugin:
            return "\n\n".join([heading, *(effect._summary(level) for effect in self.values())])
        test = self._gaps._test(level)
        lines = [heading, "", format_table({"channel": list(self.labels)} | format_test(test)), ""]
        lines.append(f"Joint test that the effect does not vary: p = {test.joint_p_value:.4f}")
        for value, effect in self.items():
            band = effect._band(level, True, *DRAWS)
            lines += [f"{value:g}, {line}" for line in effect._verdicts(band, level)]
        return "\n".join(lines)

    def _view(self, level: float) -> View:
        entries = []
        for value, band in self.band(level).items():
            name, effect = name_of(value), self[value]
            line, lead_in = Line(name, effect.estimate, *band), f"where {self.name} is {name}"
            entries.append(Entry(name, effect, line, band, lead_in=lead_in))
        view = self._gaps._describe(self, entries, level)
        words = replace(
            view.words,
            design="along",
            claim="differs",
            axis="change in {}",
            null=f"the effect at every t is the same whatever {self.name} is",
            meaning=f"Each effect is that on units with one value of {self.name}, from a spline.",
        )
        return replace(view, words=words, order=(self.name, self._positions))


def smooth(effect: CurveEstimate, rows: Rows, given: Any, n_knots: Any) -> Along:
    if rows.column(given, "values").dtype.kind in "mM":
        raise ValueError("values must be numbers, not dates or durations; convert them, as to days")
    values, whole = rows.numbers(given, "values"), effect._inference.contrasts[0]
    if np.isinf(values).any():
        raise InputError(
            "the value is infinite", units=rows.kept[np.isinf(values)], argument="along"
        )
    if not np.ptp(values):
        reason = f"every unit has the value {values[0]:g}, so the effect cannot vary along it"
        raise InputError(reason, argument="along")
    # Knots grow faster than the n^(1/5) that is best for the estimate, so bias fades from the band.
    count = round(effect.n_independent**0.25) - 2 if n_knots is None else n_knots
    knots = _knots(values, check_count(max(count, 0) if n_knots is None else count, "knots", 0))
    projection, typical = project(whole, natural_spline(values, knots)), _typical(values)

    notices = list(_thin(projection, knots, typical))
    thirds = np.searchsorted(np.quantile(values, [1 / 3, 2 / 3]), values)
    if any(subgroup_notices(whole, thirds, [0, 1, 2])):
        reason = "even after weighting, the arms differ in these values, which can look like an "
        remedy = "make sure that they are among the covariates"
        notices.append(Notice("unbalanced_values", reason + "effect", remedy=remedy))
    warn(notices, stacklevel=3)
    name = given.name if isinstance(getattr(given, "name", None), str) else "the covariate"
    bases = natural_spline(np.array(typical), knots)
    effects = {
        value: effect._derive(
            f"effect where {name} is {value:g}", projection.effect(basis), notices=notices
        )
        for value, basis in zip(typical, bases, strict=True)
    }
    # On a straight line all gaps are multiples of the first, and the middle one may be 0.
    changes = (bases - bases.mean(axis=0))[: 1 if len(knots) == 2 else None]
    gaps = map(projection.effect, changes)
    varying = effect._derive(f"change of the effect along {name}", *gaps, notices=notices)
    return Along(join(name, effects)[0], name, knots, projection, varying)


def _knots(values: Floats, count: int) -> Floats:
    """Return the ends, and `count` quantiles of the values between them."""
    low, high = values.min(), values.max()
    inner = values[(values > low) & (values < high)]
    if len(np.unique(inner)) > count:
        inner = np.quantile(inner, np.arange(1, count + 1) / (count + 1), method="nearest")
    return np.unique([low, *inner, high])


def _typical(values: Floats) -> list[float]:
    """All values if they are few, and else some quantiles, rounded as far as their gaps allow."""
    if len(distinct := np.unique(values)) <= len(SHARES):
        return list(distinct.tolist())
    chosen = np.unique(np.quantile(values, SHARES, method="nearest"))
    if len(chosen) == 1:
        chosen = np.quantile(distinct, SHARES, method="nearest")
    rounded = 0.0 + chosen.round(1 - int(np.floor(np.log10(np.diff(chosen).min()))))
    return list(np.clip(rounded, distinct[0], distinct[-1]).tolist())


def _thin(projection: Projection, knots: Floats, values: list[float]) -> Iterator[Notice]:
    """Name the values near which an arm has few units."""
    size, thin = projection.grouping.effective_size, []
    for value in values:
        factors = natural_spline(np.array(value), knots) @ projection.solver
        if min(size(np.abs(factors) * arm) for arm in projection.groups) < FEWEST_EFFECTIVE:
            thin.append(f"{value:g}")
    if thin:
        reason = (
            f"near {', '.join(thin)} an arm has effectively fewer than {FEWEST_EFFECTIVE} "
            f"{projection.grouping.noun}s, so the band there is rough"
        )
        yield Notice("few_units_nearby", reason, remedy="fewer knots give a smoother, surer fit")
