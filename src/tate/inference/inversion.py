"""The band of a test whose reference distribution depends on the hypothesis.

An effect curve stands if the test does not reject once that curve is taken out. No search can try
every curve, so the critical value is taken where it decides the finding: at zero. A large effect
makes that value too small for the curves near the estimate, so a second band widens the first.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from tate.inference.influence import Contrast
from tate.inference.testing import TestResult, critical_value, judge
from tate.inputs.arrays import Floats, divide

FLOOR = 0.1  # of a channel's largest standard error; they vanish where the curves do

Band = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class InvertedTest(ABC):
    """A test by the largest |centre| / scale, over contrasts laid end to end along the grid."""

    contrasts: tuple[Contrast, ...]
    n_draws: int

    @property
    @abstractmethod
    def _ratio(self) -> tuple[Floats, Floats]:
        """The centre and the scale."""

    @property
    @abstractmethod
    def _draws(self) -> tuple[Floats, Floats]:
        """Each channel's statistic, and its draws under no effect."""

    @abstractmethod
    def _wide(self, level: float, joint: bool) -> Band:
        """A band that holds however large the effect is."""

    def test(self, level: float, bias: Any = None, widening: Any = 1.0) -> TestResult:
        """Test for zero, allowing for a `bias` whose own error is a `widening` of the band."""
        statistic, draws = self._draws
        if bias is not None:
            value, (lower, upper) = self._estimate, self.band(level, joint=False)
            distance = np.maximum(np.abs(value) - bias, 0) / widening
            ratios = divide(distance, np.where(value > 0, value - lower, upper - value))
            statistic = ratios.max(axis=1) * critical_value(statistic, draws, level, joint=False)
        return judge(statistic, draws, level)

    def band(self, level: float, joint: bool) -> Band:
        """Return centre ± critical value × scale, with each limit moved out towards `_wide`.

        A limit moves by at most half of its distance from zero, so the band leaves zero exactly
        where the test's statistic is too large.
        """
        (centre, scale), (statistic, draws) = self._ratio, self._draws
        critical = critical_value(statistic, draws, level, joint)[:, None]
        distance = np.abs(centre)
        ratios = divide(distance, scale)
        # The test's own numbers decide, so that rounding cannot part band and test at a tie.
        is_clear = divide(ratios, ratios.max(axis=1, keepdims=True)) * statistic[:, None] > critical
        floored = np.maximum(scale, FLOOR * scale.max(axis=1, keepdims=True))
        half = np.where(
            is_clear,
            np.minimum(critical * scale, np.nextafter(distance, 0)),
            np.maximum(critical * floored, distance),
        )
        lower, upper, wide = centre - half, centre + half, self._wide(level, joint)
        return (
            np.clip(wide[0], lower - np.abs(lower) / 2, lower),
            np.clip(wide[1], upper, upper + np.abs(upper) / 2),
        )

    @property
    def _estimate(self) -> Floats:
        return np.hstack([contrast.value for contrast in self.contrasts])
