"""Size and power with many channels, and with many arms."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

import tate
from bench.calibration.designs import RISKS
from bench.calibration.figures import Row, percent
from bench.calibration.study import Study

N_DRAWS = 499
SHIFT = 1.0  # of the latent score, in one channel or arm


def _curves(pool: np.ndarray, scores: np.ndarray) -> np.ndarray:
    return pool[(ndtr(scores) * (1 - 1e-12) * len(pool)).astype(int)]


def channels(
    risk: str, n_channels: int, n_confounded: int, pool: np.ndarray, rng: np.random.Generator
) -> dict:
    """200 units. The first channels are confounded, and the last alone has an effect."""
    x = rng.normal(size=(5, 200))
    level = RISKS[risk](x)
    treated = 0.8 * level + rng.logistic(size=200) > 0
    scores = 0.3 * x[3, :, None] + 0.75 * rng.normal(size=(200, n_channels + 1))
    scores[:, :n_confounded] += 0.6 * level[:, None]
    scores[:, -1] += SHIFT * treated
    effect = tate.estimate(_curves(pool, scores), treated, x.T, random_state=rng)
    test = effect.test(n_draws=N_DRAWS)
    return {
        "false finding in any channel": test.adjusted_p_value[:-1].min() <= 0.05,
        "false finding in one confounded channel": test.reject[:n_confounded].mean(),
        "power": test.adjusted_p_value[-1] <= 0.05,
    }


def exact(pool: np.ndarray, rng: np.random.Generator) -> dict:
    curves = _curves(pool, rng.normal(size=(40, 50)))
    test = tate.randomization_test(curves, np.arange(40) < 15, n_draws=N_DRAWS, random_state=rng)
    return {"false finding in any channel": test.joint_p_value <= 0.05}


def arms(
    n_arms: int, size: int, leaning: float, pool: np.ndarray, rng: np.random.Generator
) -> dict:
    """A fifth of the arms lean towards high or low risk. The last alone has an effect."""
    x = rng.normal(size=(3, n_arms * size))
    level, slopes = RISKS["linear"](x), np.resize([0, 1, 0, 0, 0, 0, -1, 0, 0, 0], n_arms)
    arm = rng.permutation(len(level)) % n_arms
    if leaning:
        arm = (leaning * np.outer(level, slopes) + rng.gumbel(size=(len(arm), n_arms))).argmax(
            axis=1
        )
    scores = 0.6 * level + 0.75 * rng.normal(size=len(arm)) + SHIFT * (arm == n_arms - 1)
    screen = tate.compare(_curves(pool, scores), arm, x.T, control=0, random_state=rng)
    found = set(screen.significant_ranges(n_draws=N_DRAWS)["contrast"])
    return {"false finding in any arm": bool(found - {n_arms - 1}), "power": n_arms - 1 in found}


CELLS = {
    "40 channels, interacting": (partial(channels, "interacting", 40, 40), "CT"),
    "40 channels, threshold in one": (partial(channels, "threshold", 40, 1), "Betti"),
    "150 channels, linear": (partial(channels, "linear", 150, 150), "CT"),
    "50 channels, randomisation test, 15 of 40 treated": (exact, "Betti"),
    "60 arms of 20, randomised": (partial(arms, 60, 20, 0), "Betti"),
    "25 arms of about 60, confounded": (partial(arms, 25, 60, 0.8), "CT"),
}


def run(study: Study) -> Iterator[Row]:
    for name, (experiment, outcome) in CELLS.items():
        if study.wants(name):
            pool = study.betti if outcome == "Betti" else study.pools[outcome]
            for measure, values in study.cell(name, partial(experiment, pool[:, 2::4])).items():
                yield from percent(name, measure, values[:, None], [outcome])
