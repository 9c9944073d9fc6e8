"""The randomisation test of a study, with the band that inverts it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tate.inference.assignments import Assignments
from tate.inference.inversion import Band, InvertedTest
from tate.inference.randomization import LEAST_VARIANCE, Statistic, draw
from tate.inputs.arrays import Floats, Ints, divide


@dataclass(frozen=True, eq=False)
class Experiment:
    """What was assigned: each one's `residuals`, `arm` and stratum. Arms are set against the first.

    If an arm adds the same to every unit's curve, its difference of residuals grows by that times
    its `gains`, of shape (arms - 1, channels, T).
    """

    residuals: Floats
    arm: Ints
    strata: Ints
    gains: Floats
    seed: int


@dataclass(frozen=True, eq=False)
class Exact(InvertedTest):
    """`usual` gives the band that needs neither randomisation nor an effect that all share."""

    experiment: Experiment
    usual: Any

    def _wide(self, level: float, joint: bool) -> Band:
        band: Band = self.usual.band(level, joint)
        return band

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        study = self.experiment
        counts = np.bincount(study.arm).tolist()
        statistic = Statistic(study.residuals, counts, [(0, a) for a in range(1, len(counts))])
        design = Assignments(study.arm, study.strata)
        return draw(statistic, design, self.n_draws, np.random.default_rng(study.seed))

    @cached_property
    def _ratio(self) -> tuple[Floats, Floats]:
        """The effect that leaves no difference (Hodges and Lehmann, 1963), and its scale."""
        study = self.experiment
        unit = np.abs(study.residuals).max(axis=0)
        values = divide(study.residuals, unit)
        arms = [values[study.arm == arm] for arm in range(study.arm.max() + 1)]
        overall = values.var(axis=0)
        means = np.array([arm.mean(axis=0) for arm in arms])
        spreads = np.array([a.var(0, ddof=1) / len(a) if len(a) > 1 else overall for a in arms])
        errors = np.sqrt(spreads[1:] + spreads[0] + LEAST_VARIANCE * overall)
        scale = divide(unit, study.gains)
        return np.hstack([*(means[1:] - means[0]) * scale]), np.hstack([*errors * np.abs(scale)])
