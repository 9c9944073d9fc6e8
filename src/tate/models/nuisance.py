"""Fit the propensity and the outcome model on training units, by default or the user's learners."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from tate._arrays import Floats, Ints
from tate.inputs.covariates import Covariates, Encoder
from tate.inputs.sample import Sample
from tate.models.adaptive import fit_chances, fit_curves
from tate.models.learners import fit_columns, fit_copy, predict_chances, predict_columns
from tate.models.terms import Evaluator, arm_features

THINNED_FROM = 10_000  # training units of one arm
DEFAULT = object()

Predictor = Callable[[Ints], Floats]
"""From units to a row of predictions for each."""
Outcome = Callable[[Ints], Iterator[tuple[int, Floats]]]
"""From units to each modelled arm with its expected curves, of shape (units, channels, T)."""


@dataclass(frozen=True, eq=False)
class Models:
    """What to fit. Each model is the user's learner, `DEFAULT`, or None if it is not needed.

    `known` chances, of shape (n, arms), take the propensity's place. `arms` are those whose curves
    are modelled, if not all. `pull` scales the default propensity's pull towards the arms' shares.
    """

    propensity: Any = None
    outcome: Any = None
    known: Floats | None = None
    arms: tuple[int, ...] | None = None
    pull: float = 1

    @property
    def fitted(self) -> list[Any]:
        return [model for model in (self.propensity, self.outcome) if model is not None]

    @property
    def learners(self) -> list[Any]:
        """The user's models among those that are fitted."""
        return [model for model in self.fitted if model is not DEFAULT]


@dataclass(frozen=True, eq=False)
class Training:
    """The `units` that one split learns from."""

    sample: Sample
    covariates: Covariates
    units: Ints
    seed: int


def fit_propensity(models: Models, training: Training) -> Predictor:
    """Model each unit's chance of each arm."""
    sample, covariates, train = training.sample, training.covariates, training.units
    if models.propensity is not DEFAULT:
        table, arm = covariates.take(train), sample.arm[train]
        model = fit_copy(models.propensity, table, arm, sample, train, training.seed)
        return lambda units: predict_chances(model, covariates.take(units))

    used, encode, clusters = _prepare(training)
    fit = fit_chances(encode(used), sample.arm[used] == 1, sample.weights[used], clusters)
    fit = replace(fit, pull=fit.pull * models.pull)
    # Thinning the arms unequally shifts the log odds by a known amount.
    shift = special.logit(sample.arm[train].mean()) - special.logit(sample.arm[used].mean())

    def predict(units: Ints) -> Floats:
        chance = special.expit(special.logit(fit(encode(units))) + shift)
        return np.column_stack([1 - chance, chance])

    return predict


def fit_outcome(models: Models, training: Training) -> Outcome:
    """Fit each channel on its own, so that its estimate does not depend on its companions."""
    sample = training.sample
    if models.outcome is None:
        return lambda units: iter(())
    arms = models.arms or range(len(sample.levels))
    predict = _regress(models.outcome, training, sample.curves, len(sample.labels), arms)
    return lambda units: ((arm, np.stack(predict(units, arm), axis=1)) for arm in arms)


def _regress(
    learner: Any, training: Training, targets: Callable[[Ints, int], Floats], count: int, arms: Any
) -> Callable[[Ints, int], list[Floats]]:
    """Regress `count` blocks of columns on the covariates and the arm. Predict for a given arm."""
    sample, covariates, n_arms = training.sample, training.covariates, len(training.sample.levels)
    if learner is not DEFAULT:
        fitted = {}
        for arm in arms:
            own = training.units[sample.arm[training.units] == arm]
            table, rest = covariates.take(own), (sample, own, training.seed)
            fitted[arm] = [
                fit_columns(learner, table, targets(own, j), *rest) for j in range(count)
            ]
        return lambda units, arm: [predict_columns(m, covariates.take(units)) for m in fitted[arm]]

    used, encode, clusters = _prepare(training)
    blocks, received = (targets(used, j) for j in range(count)), sample.arm[used]
    fits = list(
        fit_curves(
            encode(used), blocks, sample.weights[used], clusters, received if n_arms > 1 else None
        )
    )

    def predict(units: Ints, arm: int) -> list[Floats]:
        sides = arm_features(np.full(len(units), arm), n_arms)
        evaluate = Evaluator(np.vstack([encode(units), sides]))
        return [fit(evaluate) for fit in fits]

    return predict


def _prepare(training: Training) -> tuple[Ints, Predictor, Ints | None]:
    """Return the units that a default model learns from, their encoder and their clusters."""
    sample, covariates, train = training.sample, training.covariates, training.units
    # The models' errors matter as a product, which at this size still vanishes faster than 1 / √n.
    most = max(THINNED_FROM, int(THINNED_FROM * (len(train) / THINNED_FROM / 10) ** (2 / 3)))
    if len(train) > most and covariates.names:
        shuffled = np.random.default_rng(training.seed).permutation(train)
        arms = [shuffled[sample.arm[shuffled] == arm][:most] for arm in range(len(sample.levels))]
        train = np.sort(np.concatenate(arms))
    categorical = [levels is not None for levels in covariates.levels]
    encoder = Encoder(covariates.numbers[train], categorical)
    clusters = None if sample.clusters is None else sample.clusters[train]
    return train, lambda units: encoder(covariates.numbers[units]), clusters
