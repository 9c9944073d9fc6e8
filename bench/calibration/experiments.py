"""One run of each experiment. A run returns named arrays with an entry for each pool.

Channels are fitted and tested each on their own, so one call of `tate.estimate` serves all
pools at the price of one propensity model.
"""

from unittest import mock

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import tate
from bench.calibration.designs import RISKS, SHIFT, Design
from tate.models import crossfit

N_DRAWS = 499  # fewer than the default, which changes no test's size
POWER_DESIGN = Design("interacting", 300)
POWER_SHIFTS = (0.0, 0.1, 0.2, 0.3)
ROBUSTNESS_SIZES = (1000, 4000, 16_000)


def error_rates(
    design: Design, shift: float, pools: list[np.ndarray], rng: np.random.Generator
) -> dict:
    """Whether the band misses the true curve, which without a shift is a false rejection."""
    study = design.draw(rng)
    given = np.stack([study.curves(pool, shift) for pool in pools], axis=1), study.treatment
    truth = np.array([design.truth(pool, shift) for pool in pools])
    adjusted = {"clusters": study.clusters, "weights": study.weights, "n_jobs": 1}
    adjusted |= {"estimand": design.estimand, "repeats": design.repeats}
    adjusted["random_state"] = int(rng.integers(2**31))

    with _outcome_models_fitted_once():
        default = tate.estimate(*given, study.covariates, **adjusted)
        oracle = tate.estimate(*given, study.covariates, propensity=study.propensity, **adjusted)
    result = {
        "missed": misses(default.band(n_draws=N_DRAWS), truth),
        "unadjusted error": np.abs(default.unadjusted - truth).max(axis=1),
        "error": np.abs(default.estimate - truth).max(axis=1),
        "oracle error": np.abs(oracle.estimate - truth).max(axis=1),
        "warned": np.array(bool(default.diagnostics.warnings)),
    }
    if shift:
        means = np.stack([design.means(pool, shift) for pool in pools], axis=1)
        for arm, mean in zip(("control", "treated"), means, strict=True):
            band = getattr(default, f"{arm}_mean").band(n_draws=N_DRAWS)
            result[f"{arm} missed"] = misses(band, mean)
    return result


def power(pools: list[np.ndarray], rng: np.random.Generator) -> dict:
    """Rejections by the studentised test and by the paper's, for each shift."""
    study = POWER_DESIGN.draw(rng)
    curves = np.stack([study.curves(pool, s) for pool in pools for s in POWER_SHIFTS], axis=1)
    effect = tate.estimate(curves, study.treatment, study.covariates, random_state=rng)
    return {
        name: misses(effect.band(studentize=studentize, n_draws=N_DRAWS), 0).reshape(len(pools), -1)
        for name, studentize in (("studentised", True), ("paper's", False))
    }


def robustness(n: int, pools: list[np.ndarray], rng: np.random.Generator) -> dict:
    """Each estimator's error at the grid point where the true effect is largest.

    The right models see the checkerboard's colour. The wrong ones are linear in the covariates.
    """
    design = Design("checkerboard", n, side_terms=False)
    study = design.draw(rng)
    truths = np.array([design.truth(pool, SHIFT) for pool in pools])
    each, peaks = np.arange(len(pools)), np.abs(truths).argmax(axis=1)
    columns = (pool[:, peak] for pool, peak in zip(pools, peaks, strict=True))
    curves = np.column_stack([study.curves(column, SHIFT) for column in columns])

    colour = FunctionTransformer(lambda x: RISKS["checkerboard"](x.T)[:, None])
    wrong_pi, wrong_mu = LogisticRegression(C=1e6), LinearRegression()
    right_pi, right_mu = make_pipeline(colour, wrong_pi), make_pipeline(colour, wrong_mu)
    estimators = {
        "AIPW, wrong propensity": ("aipw", wrong_pi, right_mu),
        "IPW, wrong propensity": ("ipw", wrong_pi, None),
        "AIPW, wrong outcome model, true propensity": ("aipw", study.propensity, wrong_mu),
        "AIPW, wrong outcome model, fitted propensity": ("aipw", right_pi, wrong_mu),
        "plug-in, wrong outcome model": ("plugin", None, wrong_mu),
    }
    result = {}
    for name, (method, pi, mu) in estimators.items():
        models = {"method": method, "propensity": pi, "outcome_model": mu}
        effect = tate.estimate(
            curves, study.treatment, study.covariates, **models, random_state=rng, n_jobs=1
        )
        result[name] = effect.estimate[0] / truths[each, peaks] - 1
    return result


def misses(band: tuple[np.ndarray, np.ndarray], curve: np.ndarray | float) -> np.ndarray:
    """For the curve 0 this is ``test().reject``, without the cost of the joint test."""
    return ((band[0] > curve) | (band[1] < curve)).any(axis=1)


def _outcome_models_fitted_once():
    """Within this context a fold's outcome model is reused, which nearly halves a run's cost."""
    fit, fitted = crossfit.fit_outcome, {}

    def fit_once(models, training):
        if training.seed not in fitted:
            fitted[training.seed] = fit(models, training)
        return fitted[training.seed]

    return mock.patch.object(crossfit, "fit_outcome", fit_once)
