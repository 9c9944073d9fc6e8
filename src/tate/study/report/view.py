"""Every kind of result in one form, from which the words, figures and files are drawn."""

import contextlib
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

import tate
from tate.inputs.arrays import Floats, Ints
from tate.inputs.notices import InputError
from tate.results.family import Contrasts

BARE_LEVELS = ("0", "1", "false", "true")  # these say less than an arm's role


class Line(NamedTuple):
    """A curve for each channel with its band, all of shape (channels, T)."""

    name: str
    estimate: Floats
    lower: Floats
    upper: Floats


class Contrast(NamedTuple):
    """`joint` is its part of the band over everything that was compared."""

    name: str
    curve: tate.CurveEstimate
    line: Line
    joint: tuple[Floats, Floats]
    against: str | None = None  # the arm or dose with which it is compared
    reference: Floats | None = None  # that arm's mean
    naive: Floats | None = None

    @property
    def signs(self) -> Ints:
        """1 or -1 where the effect is clear, and 0 elsewhere."""
        return signs_of(*self.joint)


@dataclass(frozen=True)
class View:
    design: str  # "two arms", "instrument", "several arms", "dose", "doses", "subgroups", "curve"
    result: Any
    level: float
    contrasts: list[Contrast]  # of a dose, the slope comes first
    test: tate.TestResult
    plain_test: tate.TestResult  # not studentised
    means: list[Line] = field(default_factory=list)  # the control comes first
    counts: dict[str, int] = field(default_factory=dict)
    doses_test: tate.TestResult | None = None

    @property
    def grid(self) -> Floats:
        return self.contrasts[0].curve.grid

    @property
    def labels(self) -> tuple[str, ...]:
        return self.contrasts[0].curve.labels

    @property
    def diagnostics(self) -> Any:
        return getattr(self.result, "diagnostics", None)

    @property
    def metadata(self) -> dict[str, Any]:
        return getattr(self.result, "_metadata", None) or {}

    @property
    def p_value(self) -> float:
        """A dose is looked at twice, as a slope and as a curve, and pays for that."""
        if self.doses_test is None:
            return float(self.test.joint_p_value)
        return min(1.0, 2 * float(min(self.test.joint_p_value, self.doses_test.joint_p_value)))

    @property
    def has_one_contrast(self) -> bool:
        return self.design in ("two arms", "instrument", "curve")

    def unmarked(self) -> Self:
        """Return a view in which no effect is clear, for when the exact test finds none."""
        endless = np.full_like(self.contrasts[0].line.estimate, np.inf)
        return replace(
            self, contrasts=[c._replace(joint=(-endless, endless)) for c in self.contrasts]
        )

    def to_frame(self) -> pd.DataFrame:
        if self.design != "dose":
            return self.result.to_frame(self.level)
        frames = [self.result.slope.to_frame(self.level)]
        frames[0].insert(0, "contrast", "slope")
        frames += [self.result.to_frame(self.level)] if self.doses_test else []
        return pd.concat(frames, ignore_index=True)


def view_of(result: Any, level: float) -> View:
    if isinstance(result, tate.Effect):
        return _two_arms(result, level)
    if isinstance(result, tate.DoseResponse):
        return _dose(result, level)
    if isinstance(result, tate.Comparison):
        return _several_arms(result, level)
    if isinstance(result, Contrasts):
        return View("doses", result, level, _family(result, level), *_tests(result, level))
    if isinstance(result, tate.Subgroups):
        groups = [_contrast(name, curve, level) for name, curve in result.items()]
        return View("subgroups", result, level, groups, *_tests(result, level))
    if isinstance(result, tate.CurveEstimate):
        contrasts = [_contrast("estimate", result, level)]
        return View("curve", result, level, contrasts, *_tests(result, level))
    raise TypeError(
        "result must come from tate.estimate, tate.compare, tate.dose_response or "
        f"tate.randomization_test, or from one of their results; got {type(result).__name__}"
    )


def runs(signs: Ints) -> list[tuple[int, int]]:
    """List the first and last grid point of each stretch that has one sign."""
    edges = np.flatnonzero(np.diff(signs, prepend=0, append=0)).tolist()
    return [(a, b - 1) for a, b in pairwise(edges) if signs[a]]


def signs_of(lower: Floats, upper: Floats) -> Ints:
    return (lower > 0).astype(np.intp) - (upper < 0)


def _tests(result: Any, level: float) -> tuple[tate.TestResult, tate.TestResult]:
    return result.test(level), result.test(level, studentize=False)


def _line(name: Any, curve: tate.CurveEstimate, level: float) -> Line:
    return Line(str(name), curve.estimate, *curve.band(level))


def _contrast(name: Any, curve: Any, level: float, joint_level: float | None = None) -> Contrast:
    joint = curve.band(joint_level or level, joint=True)
    return Contrast(str(name), curve, _line(name, curve, level), joint)


def _family(family: Contrasts, level: float, joint_level: float | None = None) -> list[Contrast]:
    """Each member is drawn with the band that holds them all."""
    contrasts, against = [], name_of(family.reference)
    for key, band in family.band(level).items():
        joint = family[key].band(joint_level or level, joint=True)
        line = Line(name_of(key), family[key].estimate, *band)
        contrasts.append(Contrast(line.name, family[key], line, joint, against))
    return contrasts


def name_of(level: Any) -> str:
    return f"{level:.10g}" if isinstance(level, float) else str(level)


def _two_arms(effect: tate.Effect, level: float) -> View:
    control, treated = map(name_of, effect._levels)
    counts = {control: effect.n_control, treated: effect.n_treated}
    contrast = _contrast(treated, effect, level)._replace(against=control, naive=effect.unadjusted)
    if isinstance(effect, tate.ComplierEffect):
        design, arms, names = "instrument", effect.assignment, ["not assigned", "assigned"]
    else:
        design, arms = "two arms", effect
        names = [_role(role, name) for role, name in (("control", control), ("treated", treated))]
        contrast = contrast._replace(reference=effect.control_mean.estimate)
    means = [_line(names[0], arms.control_mean, level), _line(names[1], arms.treated_mean, level)]
    return View(design, effect, level, [contrast], *_tests(effect, level), means, counts)


def _role(role: str, name: str) -> str:
    return role if name.lower() in (role, *BARE_LEVELS) else f"{role} ({name})"


def _several_arms(comparison: tate.Comparison, level: float) -> View:
    means = [_line(name_of(arm), mean, level) for arm, mean in comparison.means.items()]
    contrasts = [
        contrast._replace(reference=means[0].estimate, naive=comparison.unadjusted[arm])
        for arm, contrast in zip(comparison, _family(comparison, level), strict=True)
    ]
    counts = {name_of(arm): n for arm, n in comparison.counts.items()}
    tests = _tests(comparison, level)
    return View("several arms", comparison, level, contrasts, *tests, means, counts)


def _dose(response: tate.DoseResponse, level: float) -> View:
    doses = None
    if len(np.unique(response.doses)) > 2:
        with contextlib.suppress(InputError):  # the covariates may leave enough for a slope only
            doses = response.contrasts()
    shared = (1 + level) / 2 if doses else level
    contrasts = [
        _contrast("slope", response.slope, level, shared)._replace(naive=response.unadjusted)
    ]
    contrasts += _family(doses, level, shared) if doses else []
    tests, counts = _tests(response.slope, level), {"all": len(response.doses)}
    doses_test = doses.test(level) if doses else None
    return View("dose", response, level, contrasts, *tests, [], counts, doses_test)
