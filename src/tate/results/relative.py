"""An effect as a share of the control's mean."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tate.inference.bands import Inference
from tate.inputs.arrays import Bools, Floats, divide
from tate.results.curve import CurveEstimate


@dataclass(frozen=True, eq=False, repr=False)
class RelativeEffect(CurveEstimate):
    """An effect over the control's mean. `Effect.relative` makes it.

    It is NaN where that mean cannot be told from 0, and `integrated` leaves those points out.
    `test` is the effect's. The band is Fieller's, and leaves zero where the effect's band does.
    """

    _effect: CurveEstimate
    _control: CurveEstimate
    _is_defined: Bools

    @property
    def estimate(self) -> Floats:
        return np.where(self._is_defined, super().estimate, np.nan)

    @property
    def std_error(self) -> Floats:
        return np.where(self._is_defined, super().std_error, np.nan)

    @property
    def _tested(self) -> Inference:
        return self._effect._inference

    def _band(self, level: float, joint: bool, *draws: Any) -> tuple[Floats, Floats]:
        """A share r stands if effect - r × control is within h of 0 (Fieller, 1954).

        For the two bands' half-widths e and c, and their correlation ρ, h² = e² - 2ρ e c r + c² r².
        """
        parts = self._effect, self._control
        one, other = (each._inference.contrasts[0].influence() for each in parts)
        errors = self._effect.std_error * self._control.std_error
        rho = np.clip(divide((one * other).sum(axis=0), errors), -1, 1)
        mean, limits = np.where(self._is_defined, self._control.estimate, np.nan), []
        share = self._effect.estimate / mean
        c = _half_width(self._control, self._control._band(level, joint, *draws)) / np.abs(mean)
        for limit in self._effect._band(level, joint, *draws):
            e = limit / mean - share
            a, b = np.where(c < 1, 1 - c**2, np.nan), share - rho * np.abs(e) * c
            root = np.sqrt(np.maximum(b**2 - a * (share**2 - e**2), 0))
            limits.append((b + np.sign(e) * root) / a)
        return np.minimum(*limits), np.maximum(*limits)


def relative_to(control: CurveEstimate, effect: CurveEstimate) -> RelativeEffect:
    """The ratio r has the influence of the effect, less r times that of the control, over it."""
    contrast, mean = effect._inference.contrasts[0], control.estimate
    is_defined = np.abs(mean) > _half_width(control, control.band())
    (first,), (second,), scale = contrast.plus, contrast.minus, divide(is_defined * 1.0, mean)
    moved = contrast.value * scale * (second.scores - second.mass[:, None, None] * mean)
    plus = replace(first, scores=first.scores * scale)
    minus = replace(second, scores=(second.scores + moved) * scale)
    ratio = replace(contrast, plus=(plus,), minus=(minus,))
    curve = effect._derive(f"{effect._name}, relative to the control", ratio)
    return RelativeEffect(**vars(curve), _effect=effect, _control=control, _is_defined=is_defined)


def _half_width(curve: CurveEstimate, band: tuple[Floats, Floats]) -> Floats:
    return np.maximum(curve.estimate - band[0], band[1] - curve.estimate)
