"""Standard errors, simultaneous bands and tests, from influence values alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tate.inference import wild
from tate.inference.draws import Draws
from tate.inference.exact import Exact, Experiment
from tate.inference.influence import Contrast
from tate.inference.inversion import FLOOR, InvertedTest
from tate.inference.tails import Tails, measure_tails
from tate.inference.testing import TestResult, check_draws, check_level
from tate.inputs.arrays import Floats, divide
from tate.inputs.sample import check_count

N_DRAWS, EXACT_DRAWS = 2000, 9999
NORMAL = np.linspace(0, 8, 161)


@dataclass(frozen=True, eq=False)
class Inference:
    """Inference on contrasts that are laid end to end along the grid. Most often there is one.

    With an `experiment`, the test is its randomisation test.
    """

    contrasts: tuple[Contrast, ...]
    seed: int
    experiment: Experiment | None = None

    @cached_property
    def _bootstraps(self) -> dict[Any, "Bootstrap | InvertedTest"]:
        return {}

    @cached_property
    def _bands(self) -> dict[Any, tuple[Floats, Floats]]:
        return {}

    @cached_property
    def std_error(self) -> Floats:
        return np.hstack([contrast.std_error for contrast in self.contrasts])

    @property
    def degrees_of_freedom(self) -> float:
        return min(contrast.degrees_of_freedom for contrast in self.contrasts)

    def quantile(self, level: float) -> float:
        """Return the number of standard errors in half a pointwise interval."""
        return float(special.stdtrit(self.degrees_of_freedom, (1 + check_level(level)) / 2))

    def band(self, level: float, joint: bool, *draws: Any) -> tuple[Floats, Floats]:
        """Return the band of all contrasts, which each of them asks for in turn."""
        key = id(bootstrap := self.bootstrap(*draws)), check_level(level), bool(joint)
        if key not in self._bands:
            self._bands[key] = bootstrap.band(level, joint)
        return self._bands[key]

    def bootstrap(
        self, studentize: bool, n_draws: int, multiplier: Any
    ) -> "Bootstrap | InvertedTest":
        """Return what gives band and test. Other options than the defaults ask for `Bootstrap`."""
        key = bool(studentize), check_count(n_draws, "n_draws", 1), multiplier
        if key not in self._bootstraps:
            # A twin, because a reference cycle would keep the scores in memory after their use.
            twin, is_default = Inference(self.contrasts, self.seed), key[::2] == (True, "gaussian")
            found: Any = Bootstrap(twin, self.std_error, *key)
            if is_default and all(map(wild.suits, self.contrasts)):
                found = wild.Wild(self.contrasts, n_draws, self.seed)
            if is_default and self.experiment is not None:
                count = EXACT_DRAWS if n_draws == N_DRAWS else n_draws
                found = Exact(self.contrasts, count, self.experiment, found)
            self._bootstraps[key] = found
        return self._bootstraps[key]


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Draws of the largest error. Band and test read the same draws, and so they agree.

    Each channel is drawn on its own scale, so that none drowns the others in the joint test.
    """

    inference: Inference
    std_error: Floats
    studentize: bool
    n_draws: int
    multiplier: Any

    def band(self, level: float, joint: bool) -> tuple[Floats, Floats]:
        critical = self._critical_value(level, joint)[:, None]
        # As in Wilson's interval, each limit is judged by the variance that it would itself imply.
        leans = (critical * rate / 2 for rate in (self._tails.below, self._tails.above))
        below, above = (critical * (lean + np.hypot(lean, self._scale)) for lean in leans)
        return self._estimate - below, self._estimate + above

    def test(self, level: float, bias: Any = 0.0, widening: Any = 1.0) -> TestResult:
        """Test for zero, allowing for a `bias` whose own error is a `widening` of the band."""
        critical = self._critical_value(level, joint=False)
        distance = np.maximum(np.abs(self._estimate) - bias, 0) / widening
        rate = np.where(self._estimate > 0, self._tails.below, self._tails.above)
        at_zero = np.hypot(self._scale, np.sqrt(rate) * np.sqrt(distance))
        statistic = divide(distance, at_zero).max(axis=1)
        own, adjusted = (
            (1 + (draws >= statistic[:, None]).sum(axis=1)) / (1 + self.n_draws)
            for draws in (self._each, self._joint)
        )
        unit = np.ones(1)
        if not self.studentize:
            unit = self._scale[:, 0] * np.sqrt(self.inference.contrasts[0].n_units)
        joint = float(adjusted.min())
        return TestResult(statistic * unit, critical * unit, own, adjusted, joint, level)

    def _critical_value(self, level: float, joint: bool) -> Floats:
        """Return the draw above which the p-value is at most ``1 - level``."""
        rank = check_draws(level, self.n_draws)
        return (self._joint if joint else self._each)[:, -min(rank, self.n_draws)]

    @cached_property
    def _estimate(self) -> Floats:
        return np.concatenate([contrast.value for contrast in self.inference.contrasts], axis=1)

    @cached_property
    def _rounding(self) -> Floats:
        return np.max([c.rounding for c in self.inference.contrasts], axis=0)[:, None]

    @cached_property
    def _scale(self) -> Floats:
        error = self.std_error
        largest = np.maximum(error.max(axis=1, keepdims=True), self._rounding)
        if not self.studentize:
            return largest
        # The draws share this scale, so only its shape matters; Student's quantiles need a unit.
        wider = self._tails.error
        back = divide(error, wider).max(axis=1, where=error >= FLOOR * largest, initial=0)
        return np.maximum(np.maximum(wider * back[:, None], error), FLOOR * largest)

    @cached_property
    def _tails(self) -> Tails:
        if not self.studentize:
            return Tails(self.std_error, *np.zeros((2, *self.std_error.shape)))
        contrasts = self.inference.contrasts
        errors = np.split(self.std_error, len(contrasts), axis=1)
        return Tails(*np.concatenate(list(map(measure_tails, contrasts, errors)), axis=2))

    @cached_property
    def _each(self) -> Floats:
        draws = self._student(np.sort(self._draws.each))
        # The largest error is at least any one point's, whatever the luck of the draws.
        tails = np.arange(self.n_draws, 0, -1) / (self.n_draws + 1) / 2
        pointwise = self._student(-special.ndtri(tails))
        # Where the scale is that of `_rounding`, the 0.01 keeps rounding from being evidence.
        return np.maximum(draws, np.maximum(pointwise, 0.01))

    @cached_property
    def _joint(self) -> Floats:
        if len(self._each) == 1:
            return self._each
        # The largest over all channels is at least each one's; separate draws could say otherwise.
        draws = np.maximum(self._student(np.sort(self._draws.joint)), self._each.max(axis=0))
        return np.tile(draws, (len(self._each), 1))

    @cached_property
    def _draws(self) -> Draws:
        study, spread = self.inference, divide(self.std_error, self._scale)
        return Draws(study.contrasts, spread, self.n_draws, self.multiplier, study.seed)

    def _student(self, normal: Floats) -> Floats:
        """Standard errors are estimates too, so normal quantiles become Student's."""
        return np.interp(normal, NORMAL, self._quantiles)

    @cached_property
    def _quantiles(self) -> Floats:
        # The map is convex, so interpolating it errs on the wide side; the margin covers rounding.
        return -special.stdtrit(self.inference.degrees_of_freedom, special.ndtr(-NORMAL)) * (
            1 + 1e-9
        )
