"""One run of each design beyond the average effect of two arms, with real curves as outcomes.

As in `designs`, a latent score picks each unit's curve from a sorted pool. A run gives each pool
one channel with no effect and one with an effect, so that it serves both size and coverage.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri, softmax

import tate
from bench.calibration.designs import RISKS, SHIFT

N, POPULATION = 1000, 2_000_000
ARM_SHIFTS = np.array([0, 0.5, 1, -0.5]) * SHIFT
ARM_LEANINGS = np.array([0, 0.4, 0.8, -0.3])  # log odds against the control, for each unit of risk
PERSISTENCE = 0.9  # the correlation of a baseline with its outcome, at every grid point
FRESH = np.sqrt(1 - PERSISTENCE**2)
PLANTED = 0.4  # what a hidden sign adds to the curves, in standard deviations of their residuals


class Units(NamedTuple):
    covariates: np.ndarray
    risk: np.ndarray
    noise: np.ndarray

    @classmethod
    def draw(cls, risk: str, n: int, rng: np.random.Generator) -> "Units":
        x = rng.normal(size=(5, n))
        return cls(x.T, RISKS[risk](x), rng.normal(size=n))

    def rows(self, size: int, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """Each unit's row in a pool. Units at a higher risk respond more to a shift."""
        score = 0.6 * self.risk + 0.3 * self.covariates[:, 3] + 0.75 * self.noise
        rank = ndtr(score + shift * (1 + 0.5 * np.tanh(self.risk)))
        return (rank * (1 - 1e-12) * size).astype(int)

    def curves(self, pools: list, *shifts: np.ndarray | float) -> np.ndarray:
        return np.stack([pool[self.rows(len(pool), s)] for s in shifts for pool in pools], axis=1)

    def chance(self, strength: float = 0.8) -> np.ndarray:
        return expit(strength * (self.risk + 0.3 * self.covariates[:, 4]))

    def feeling(self) -> np.ndarray:
        """A uniform number that no covariate tells, and that goes with the outcome."""
        return ndtr(self.noise)

    def complies(self, share: float) -> np.ndarray:
        return np.abs(self.feeling() - 0.5) < share / 2


def arms(risk: str, offset: float, pools: list, rng: np.random.Generator) -> dict:
    """Four arms. `offset` is added to the log odds of the third."""
    units = Units.draw(risk, N, rng)
    chances = softmax(units.risk[:, None] * ARM_LEANINGS + [0, 0, offset, 0], axis=1)
    arm = (rng.random((N, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    curves = units.curves(pools, 0, ARM_SHIFTS[arm])
    result = tate.compare(curves, arm, units.covariates, control=0, random_state=rng)
    truth = np.concatenate([_truth(pools, risk, shift) for shift in ARM_SHIFTS[1:]], axis=1)
    return _verdicts(result, _band_of_all(result), truth)


def small_arm(pools: list, rng: np.random.Generator) -> dict:
    units = Units.draw("linear", N, rng)
    treatment = rng.random(N) < expit(-2.45 + 0.8 * units.risk)
    curves = units.curves(pools, 0, SHIFT * treatment)
    effect = tate.estimate(curves, treatment, units.covariates, random_state=rng)
    return _verdicts(effect, effect.band(), _truth(pools, "linear", SHIFT))


def dose(risk: str, pools: list, rng: np.random.Generator) -> dict:
    """The dose adds d + d² / 4 times a real effect. Its noise is normal, so `slope` is the mean."""
    units = Units.draw(risk, N, rng)
    given = _expected_dose(units) + rng.normal(size=N)
    step, curves = _truth(pools, risk, SHIFT) / 2, units.curves(pools, 0, 0)
    curves[:, len(pools) :] += _response(given)[:, None, None] * step
    result = tate.dose_response(curves, given, units.covariates, random_state=rng)
    spline = result.contrasts()
    truth = np.hstack([(_response(d) - _response(spline.reference)) * step for d in spline])
    slope = 1 + _mean_dose(risk) / 2
    curved = _verdicts(result, _band_of_all(spline), truth)
    del curved["warned"]
    return _verdicts(result, result.slope.band(), slope * step) | {
        f"spline {measure}": value for measure, value in curved.items()
    }


def baseline(risk: str, pools: list, rng: np.random.Generator) -> dict:
    """Treatment follows the covariates and the earlier curve, most of which persists."""
    units = Units.draw(risk, N, rng)
    earlier = units._replace(noise=rng.normal(size=N))
    treatment = rng.random(N) < expit(0.6 * units.risk + 0.6 * earlier.noise)
    before = earlier.curves(pools, 0, 0)
    curves = PERSISTENCE * before + FRESH * units.curves(pools, 0, SHIFT * treatment)
    effect = tate.estimate(curves, treatment, units.covariates, baseline=before, random_state=rng)
    return _verdicts(effect, effect.band(), FRESH * _truth(pools, risk, SHIFT))


def narrowing(pools: list, rng: np.random.Generator) -> dict:
    """The mean width of a trial's band with the baseline, over that without it."""
    before, fresh = (Units.draw("linear", N, rng).curves(pools, 0) for _ in range(2))
    given = PERSISTENCE * before + FRESH * fresh, rng.integers(2, size=N)
    bands = (tate.estimate(*given, baseline=b, random_state=rng).band() for b in (before, None))
    narrow, wide = ((upper - lower).mean(axis=1) for lower, upper in bands)
    return {"width": narrow / wide}


def instrument(risk: str, share: float, pools: list, rng: np.random.Generator) -> dict:
    effect = _with_instrument(risk, share, (0, SHIFT), pools, rng)
    verdicts = _verdicts(effect, effect.band(), _truth(pools, risk, SHIFT, compliers=share))
    return verdicts | {"rejected": effect.test().reject[: len(pools)]}


def weak_instrument(share: float, pools: list, rng: np.random.Generator) -> dict:
    effect = _with_instrument("linear", share, (0,), pools, rng)
    return {"rejected": effect.test().reject, "warned": bool(effect.diagnostics.warnings)}


def overlap(strength: float, pools: list, rng: np.random.Generator) -> dict:
    units = Units.draw("linear", N, rng)
    treatment = rng.random(N) < units.chance(strength)
    given = units.curves(pools, SHIFT * treatment), treatment, units.covariates
    effect = tate.estimate(*given, estimand="overlap", random_state=rng)
    missed = _misses(effect.band(), _truth(pools, "linear", SHIFT, overlap=strength))
    return {"missed": missed, "warned": bool(effect.diagnostics.warnings)}


def hidden_confounder(pools: list, rng: np.random.Generator) -> dict:
    """With its true cf_y, cf_d and rho, the true effect of 0 lies on the bound at every point."""
    units, hidden = Units.draw("linear", N, rng), rng.choice([-1, 1], N)
    treatment = rng.random(N) < _planted_chance(units, hidden)
    spread = np.array([_residual_spread(pool) for pool in pools])
    curves = units.curves(pools, 0) + PLANTED * hidden[:, None, None] * spread
    effect = tate.estimate(curves, treatment, units.covariates, random_state=rng)
    bounds = effect.sensitivity(*_planted_strength())
    return {"missed": _misses(bounds.band(), 0), "missed without bounds": _misses(effect.band(), 0)}


def _with_instrument(
    risk: str, share: float, shifts: tuple, pools: list, rng: np.random.Generator
) -> tate.Effect:
    """The covariates confound the instrument, and a hidden feeling confounds the treatment."""
    units = Units.draw(risk, N, rng)
    assigned = rng.random(N) < units.chance()
    taken = np.where(units.complies(share), assigned, units.feeling() > 0.5)
    curves = units.curves(pools, *(shift * taken for shift in shifts))
    return tate.estimate(curves, taken, units.covariates, instrument=assigned, random_state=rng)


def _expected_dose(units: Units) -> np.ndarray:
    return 0.6 * (units.risk + 0.3 * units.covariates[:, 4])


@cache
def _mean_dose(risk: str) -> float:
    return _expected_dose(_population(risk)).mean()


def _response(dose: np.ndarray | float) -> np.ndarray:
    return np.asarray(dose + dose**2 / 4)


def _band_of_all(contrasts) -> tuple[np.ndarray, np.ndarray]:
    """The band over all contrasts for each channel, as a study of that channel alone has it."""
    return contrasts._whole._inference.bootstrap(True, 2000, "gaussian").band(0.95, joint=False)


def _misses(band: tuple[np.ndarray, np.ndarray], curve: np.ndarray | float) -> np.ndarray:
    return ((band[0] > curve) | (band[1] < curve)).any(axis=1)


def _verdicts(result, band: tuple[np.ndarray, np.ndarray], truth: np.ndarray) -> dict:
    truths = np.concatenate([np.zeros_like(truth), truth])
    rejected, missed = np.split(_misses(band, truths), 2)
    return {"rejected": rejected, "missed": missed, "warned": bool(result.diagnostics.warnings)}


def _truth(pools: list, risk: str, shift: float, **among: float) -> np.ndarray:
    return np.array([_row_changes(len(pool), risk, shift, **among) @ pool for pool in pools])


@cache
def _population(risk: str) -> Units:
    return Units.draw(risk, POPULATION, np.random.default_rng(0))


@cache
def _row_changes(
    size: int, risk: str, shift: float, compliers: float = 1, overlap: float = 0
) -> np.ndarray:
    """By how much the shift changes each row's share of the population."""
    units = _population(risk)
    mass = units.complies(compliers) * units.chance(overlap) * (1 - units.chance(overlap))
    after, before = (np.bincount(units.rows(size, s), mass, size) for s in (shift, 0))
    return (after - before) / mass.sum()


def _planted_chance(units: Units, hidden: np.ndarray | int) -> np.ndarray:
    return expit(0.6 * units.risk + 0.5 * hidden)


def _residual_spread(pool: np.ndarray) -> np.ndarray:
    """The root of the curves' mean variance given the covariates, at each grid point."""
    twins = _twins(len(pool))
    return np.sqrt(np.maximum(twins.sum(axis=0) @ pool**2 - (twins @ pool * pool).sum(axis=0), 0))


@cache
def _twins(size: int) -> np.ndarray:
    """The joint distribution of the rows of two units with the same covariates."""
    signal = np.sqrt(0.6**2 + 0.3**2) * ndtri((np.arange(2000) + 0.5) / 2000)
    rows = np.diff(ndtr((ndtri(np.linspace(0, 1, size + 1)) - signal[:, None]) / 0.75))
    return rows.T @ rows / len(signal)


@cache
def _planted_strength() -> tuple[float, float, float]:
    units, rng = _population("linear"), np.random.default_rng(1)
    hidden = rng.choice([-1, 1], POPULATION)
    treated = rng.random(POPULATION) < _planted_chance(units, hidden)
    low, high = (np.abs(~treated - _planted_chance(units, side)) for side in (-1, 1))
    sign = np.where(treated, 1, -1)
    weight, seen_weight = sign / np.where(hidden > 0, high, low), 2 * sign / (low + high)
    unseen = PLANTED * (hidden - (high - low) / (high + low))
    cf_d = 1 - np.mean(seen_weight**2) / np.mean(weight**2)
    return unseen.var() / (1 + unseen.var()), cf_d, np.corrcoef(unseen, weight - seen_weight)[0, 1]
