"""The result of a test, and how one is read from draws of its statistic."""

import numbers
from dataclasses import dataclass

import numpy as np

import fastsil as fs
from tate.inputs.arrays import Bools, Floats

TIE = 1e-10  # statistics that differ by rounding alone, as mirrored draws do, count as equal


@dataclass(frozen=True, eq=False)
class TestResult:
    """A test that a curve is zero everywhere. Arrays have one entry for each channel.

    Attributes
    ----------
    statistic, critical_value, p_value : ndarray
        A p-value is never below ``1 / (n_draws + 1)``.
    adjusted_p_value : ndarray
        Each channel's p-value after paying for having looked at all channels.
    joint_p_value : float
        For the hypothesis that all channels are zero: the least adjusted p-value.
    level : float
    notices : tuple of fastsil.Notice
        Of `randomization_test`. Other tests leave them to their result.
    """

    __test__ = False  # not for pytest to collect

    statistic: Floats
    critical_value: Floats
    p_value: Floats
    adjusted_p_value: Floats
    joint_p_value: float
    level: float
    notices: tuple[fs.Notice, ...] = ()

    @property
    def reject(self) -> Bools:
        """Whether each channel's own test rejects, which is when its band leaves zero."""
        return self.statistic > self.critical_value


def judge(observed: Floats, draws: Floats, level: float) -> TestResult:
    """Set each channel's t against `draws`, of shape (draws, channels), which include the study."""
    own, adjusted = (
        _reaches(each, observed).mean(axis=0) for each in (draws, draws.max(axis=1, keepdims=True))
    )
    critical = critical_value(observed, draws, level, joint=False)
    return TestResult(observed, critical, own, adjusted, float(adjusted.min()), level)


def critical_value(observed: Floats, draws: Floats, level: float, joint: bool) -> Floats:
    """Return each channel's t above which its p-value, own or adjusted, is at most 1 - level."""
    draws = draws.max(axis=1, keepdims=True) if joint else draws
    lifted = np.where(_reaches(draws, observed), np.maximum(draws, observed), draws)
    rank = int((1 - check_level(level)) * len(draws) + 1e-9)
    return np.asarray(np.sort(lifted, axis=0)[-min(rank + 1, len(draws))])


def _reaches(draws: Floats, observed: Floats) -> Bools:
    """On the scale t² / (1 + t²) rounding is small, even where the variance nearly vanishes."""
    drawn, seen = (t**2 / (1 + t**2) for t in (draws, observed))
    return np.asarray(drawn >= seen * (1 - TIE) - TIE**2)


def bonferroni(tests: list[TestResult], level: float) -> TestResult:
    """Join m tests of one hypothesis, each made at the level 1 - (1 - level) / m.

    Each p-value is m times the least of theirs, and comes with that test's statistic.
    """
    best = np.argmin([test.p_value for test in tests], axis=0)
    statistic, critical = (
        np.choose(best, [getattr(test, name) for test in tests])
        for name in ("statistic", "critical_value")
    )
    own, adjusted = (
        np.minimum(len(tests) * np.min([getattr(test, name) for test in tests], axis=0), 1)
        for name in ("p_value", "adjusted_p_value")
    )
    return TestResult(statistic, critical, own, adjusted, float(adjusted.min()), level)


def check_level(level: float) -> float:
    if not isinstance(level, numbers.Real) or not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}")
    return float(level)


def check_draws(level: float, n_draws: int) -> int:
    """Return how many of the draws may lie beyond the critical value, which must be some."""
    rank = int((1 - check_level(level)) * (n_draws + 1) + 1e-9)
    if rank < 1:
        raise ValueError(f"level={level} needs n_draws of at least {1 / (1 - level):.0f}")
    return rank
