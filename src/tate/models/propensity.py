"""Each unit's chance of each arm, by default or with the user's classifier."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from tate.inputs.arrays import Bools, Floats, Ints, divide
from tate.inputs.grouping import sum_by
from tate.models.adaptive import fit_chances
from tate.models.learners import fit_copy, predict_chances
from tate.models.nuisance import DEFAULT, Models, Predictor, Training

BY_CHANCE = 0.02  # an arm of a screen whose covariates differ more rarely than this is modelled
MOST_IN_PRODUCTS = 12


def fit_propensity(models: Models, training: Training) -> Predictor:
    sample, covariates, train = training.sample, training.covariates, training.units
    if models.propensity is not DEFAULT:
        table, arm = covariates.take(train), sample.arm[train]
        model = fit_copy(models.propensity, table, arm, sample, train, training.seed)
        return lambda units: predict_chances(model, covariates.take(units))

    # Each arm against a base: the fits are small, and together they are a multinomial logit
    # (Begg and Gray, 1984). In a screen the base is all arms that look alike, and else the largest.
    n_arms = len(sample.levels)
    is_base = _typical_arms(training) if models.is_additive else np.zeros(n_arms, bool)
    if not is_base.any():
        is_base[np.bincount(sample.arm).argmax() if n_arms > 2 else 0] = True
    sizes = np.bincount(sample.arm[train], sample.weights[train])
    of_base = np.log(sizes / sizes[is_base].sum())
    others = np.flatnonzero(~is_base).tolist()
    fits = {arm: _fit_log_odds(models, training, is_base, arm) for arm in others}

    def predict(units: Ints) -> Floats:
        log_odds, features = np.tile(of_base, (len(units), 1)), training.encode(units)
        for arm, fit in fits.items():
            log_odds[:, arm] = fit(features)
        return special.softmax(np.clip(log_odds, -30, 30), axis=1)

    return predict


def _typical_arms(training: Training) -> Bools:
    """Mark the arms in which no feature, nor a product of two, has an unusual mean.

    Each z-test has the level `BY_CHANCE` over their number (Bonferroni).
    """
    sample, x = training.sample, training.features
    arm, weights = sample.arm[training.used], sample.weights[training.used]
    first, second = (
        np.triu_indices(len(x)) if len(x) <= MOST_IN_PRODUCTS else np.diag_indices(len(x))
    )
    terms = np.vstack([x, x[first] * x[second]]).T
    terms -= np.average(terms, axis=0, weights=weights)
    variances = np.outer(sum_by(arm, weights**2), (terms**2).mean(axis=0))
    z = divide(np.abs(sum_by(arm, weights[:, None] * terms)), np.sqrt(variances))
    return np.all(z < -special.ndtri(BY_CHANCE / 2 / max(1, z.shape[1])), axis=1)


def _fit_log_odds(
    models: Models, training: Training, is_base: Bools, arm: int
) -> Callable[[Floats], Floats]:
    """Model the log odds of an arm against the base."""
    sample, second = training.sample, training.sample.arm == arm
    takes_part = second | is_base[sample.arm]
    within = takes_part[training.used]
    used, train = training.used[within], training.units[takes_part[training.units]]
    clusters = None if sample.grouping.clusters is None else sample.grouping.clusters[used]
    fit = fit_chances(training.features[:, within], second[used], sample.weights[used], clusters)
    fit = replace(fit, shrinkage=fit.shrinkage * models.shrinkage)
    # Thinning the arms unequally shifts the log odds by a known amount.
    shift = special.logit(second[train].mean()) - special.logit(second[used].mean())
    return lambda features: special.logit(fit(features)) + shift
