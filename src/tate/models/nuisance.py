"""Fit the propensity and the outcome model on training units, by default or the user's learners."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from tate._arrays import Floats, Ints
from tate.inputs.covariates import Covariates, Encoder
from tate.inputs.sample import Sample
from tate.models.adaptive import fit_chances, fit_curves
from tate.models.terms import Evaluator

THINNED_FROM = 10_000  # training units of one arm

Propensity = Callable[[Ints], Floats]
"""From units to their chances of treatment."""
Outcome = Callable[[Ints, bool], Floats]
"""From units and an arm to expected curves of shape (units, channels, T)."""


def check_learner(learner: Any, name: str, method: str, kind: str) -> None:
    if isinstance(learner, type):
        raise TypeError(f"{name} must be an instance: write {learner.__name__}()")
    if not hasattr(learner, "fit") or not hasattr(learner, method):
        raise TypeError(
            f"{name} must be a scikit-learn {kind} with fit and {method}; got {learner!r}"
        )
    if kind == "regressor" and hasattr(learner, "predict_proba"):
        raise TypeError(f"{name} must be a regressor, but {type(learner).__name__} is a classifier")


def weight_argument(learner: Any) -> str | None:
    """Name the argument of ``fit`` that takes sample weights, if there is one."""
    from sklearn.utils.validation import has_fit_parameter

    if hasattr(learner, "steps"):
        name, last = learner.steps[-1]
        inner = weight_argument(last)
        return inner and f"{name}__{inner}"
    if has_fit_parameter(learner, "sample_weight"):
        return "sample_weight"
    is_search = hasattr(learner, "refit") and hasattr(learner, "estimator")
    return weight_argument(learner.estimator) if is_search else None


def fit_propensity(
    learner: Any, sample: Sample, covariates: Covariates, train: Ints, seed: int, estimand: str
) -> Propensity:
    if learner is not None:
        model = _fit(learner, covariates.take(train), sample.arm[train] * 1, sample, train, seed)
        return lambda units: _checked(model.predict_proba(covariates.take(units))[:, 1], model)

    used, encode, clusters = _prepare(sample, covariates, train, seed)
    fit = fit_chances(encode(used), sample.arm[used], sample.weights[used], clusters)
    if estimand == "att":
        # Controls with high propensities carry this estimate, so damping them costs more bias.
        fit = replace(fit, pull=fit.pull / 2)
    # Thinning the arms unequally shifts the log odds by a known amount.
    shift = special.logit(sample.arm[train].mean()) - special.logit(sample.arm[used].mean())
    return lambda units: special.expit(special.logit(fit(encode(units))) + shift)


def fit_outcome(
    learner: Any, sample: Sample, covariates: Covariates, train: Ints, seed: int, arms: list[bool]
) -> Outcome:
    """Fit each channel on its own, so that its estimate does not depend on its companions."""
    channels = range(len(sample.labels))
    if learner is not None:
        members = {arm: train[sample.arm[train] == arm] for arm in arms}
        models = {
            arm: [_fit_channel(learner, sample, covariates, units, c, seed) for c in channels]
            for arm, units in members.items()
        }
        return lambda units, arm: np.stack(
            [_predict(parts, covariates.take(units)) for parts in models[arm]], axis=1
        )

    used, encode, clusters = _prepare(sample, covariates, train, seed)
    curves = (sample.curves(used, channel) for channel in channels)
    fits = list(fit_curves(encode(used), curves, sample.weights[used], clusters, sample.arm[used]))

    def predict(units: Ints, arm: bool) -> Floats:
        evaluate = Evaluator(np.vstack([encode(units), np.full(len(units), 1.0 if arm else -1.0)]))
        return np.stack([fit(evaluate) for fit in fits], axis=1)

    return predict


def _prepare(
    sample: Sample, covariates: Covariates, train: Ints, seed: int
) -> tuple[Ints, Callable[[Ints], Floats], Ints | None]:
    """Return the units that a default model learns from, their encoder and their clusters."""
    # The models' errors matter as a product, which at this size still vanishes faster than 1 / √n.
    most = max(THINNED_FROM, int(THINNED_FROM * (len(train) / THINNED_FROM / 10) ** (2 / 3)))
    if len(train) > most and covariates.names:
        shuffled = np.random.default_rng(seed).permutation(train)
        arms = [shuffled[sample.arm[shuffled] == arm][:most] for arm in (False, True)]
        train = np.sort(np.concatenate(arms))
    categorical = [levels is not None for levels in covariates.levels]
    encoder = Encoder(covariates.numbers[train], categorical)
    clusters = None if sample.clusters is None else sample.clusters[train]
    return train, lambda units: encoder(covariates.numbers[units]), clusters


def _fit(learner: Any, table: Any, target: Any, sample: Sample, units: Ints, seed: int) -> Any:
    """Fit a copy of the learner, in which every seed that the user left open is set."""
    from sklearn.base import clone

    from tate.models.fourier import FourierRegression

    model = clone(learner, safe=False)
    settings = model.get_params() if hasattr(model, "get_params") else {}
    for name, value in settings.items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            model.set_params(**{name: seed})
        elif hasattr(value, "split") and getattr(value, "random_state", 0) is None:
            value.random_state = seed
    for part in (model, *settings.values()):
        if isinstance(part, FourierRegression) and part.grid is None:
            part.grid = sample.grid
    argument = weight_argument(model) if sample.weighted else None
    model.fit(table, target, **({argument: sample.weights[units]} if argument else {}))
    return model


def _fit_channel(
    learner: Any, sample: Sample, covariates: Covariates, units: Ints, channel: int, seed: int
) -> list[Any]:
    """Return one model for the whole curve or, if the learner cannot, one for each grid point."""
    table, curves = covariates.take(units), sample.curves(units, channel)
    if curves.shape[1] > 1:
        # Tags do not tell: searches and other wrappers hide whether they take several targets.
        try:
            return [_fit(learner, table, curves, sample, units, seed)]
        except ValueError:
            pass  # any other cause raises again below
    return [_fit(learner, table, column, sample, units, seed) for column in curves.T]


def _predict(models: list[Any], table: Any) -> Floats:
    return np.column_stack([_checked(model.predict(table), model) for model in models])


def _checked(predictions: Any, model: Any) -> Floats:
    values = np.asarray(predictions, dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{type(model).__name__} predicted NaN or infinity; check its inputs")
    return values
