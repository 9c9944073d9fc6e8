"""Fit each model on one split's training units, by default or with the user's learners."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from tate.inputs.arrays import MANY_CHANNELS, Floats, Ints, chunks
from tate.inputs.covariates import Covariates
from tate.inputs.features import Encoder
from tate.inputs.sample import Sample
from tate.models.baseline import fit_slopes
from tate.models.held_out import Additive
from tate.models.learners import fit_columns, predict_columns
from tate.models.outcome import Bounded, Regression, fit_means
from tate.models.terms import Evaluator, arm_features

THINNED_FROM = 10_000  # training units of one arm
DEFAULT = object()

Predictor = Callable[[Ints], Floats]
"""From units to a row of predictions for each."""
Outcome = Callable[[Ints], Mapping[int, Floats]]
"""From units to each modelled arm's expected curves, of shape (units, channels, T)."""


@dataclass(frozen=True, eq=False)
class Models:
    """What to fit. Each model is the user's learner, `DEFAULT`, or None if it is not needed.

    `known` chances, of shape (n, arms), take the propensity's place. The curves of the `spare` arms
    are modelled only if the learner can. `shrinkage` scales how far the default propensity is drawn
    towards the arms' shares. In an outcome model that `is_additive`, arms differ by their levels.
    """

    propensity: Any = None
    outcome: Any = None
    known: Floats | None = None
    exposure: Any = None
    spare: tuple[int, ...] = ()
    shrinkage: float = 1
    is_additive: bool = False

    @property
    def fitted(self) -> list[Any]:
        models = self.propensity, self.outcome, self.exposure
        return [model for model in models if model is not None]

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

    @cached_property
    def used(self) -> Ints:
        """The units that a default model learns from."""
        sample, train = self.sample, self.units
        # The models' errors matter as a product, which at this size vanishes faster than 1 / √n.
        most = max(THINNED_FROM, int(THINNED_FROM * (len(train) / THINNED_FROM / 10) ** (2 / 3)))
        # With more arms, each has a larger standard error, and so can bear a larger bias.
        most = int(most * min(1, 2 / len(sample.levels)) ** 0.5)
        if len(train) <= most or not self.covariates.names:
            return train
        shuffled = np.random.default_rng(self.seed).permutation(train)
        arms = [shuffled[sample.arm[shuffled] == arm][:most] for arm in range(len(sample.levels))]
        return np.sort(np.concatenate(arms))

    @cached_property
    def features(self) -> Floats:
        """Those of `used`."""
        return self.encode(self.used)

    def encode(self, units: Ints) -> Floats:
        return self._encoder(self.covariates.numbers[units])

    @cached_property
    def _encoder(self) -> Encoder:
        categorical = [levels is not None for levels in self.covariates.levels]
        return Encoder(self.covariates.numbers[self.used], categorical)


def fit_outcome(models: Models, training: Training) -> Outcome:
    """Model the curves in each arm."""
    sample = training.sample
    if models.outcome is None:
        return lambda units: {}
    slopes = (
        None if sample.baseline is None else fit_slopes(sample, training.used, training.features)
    )

    def rest(units: Ints, channel: Any) -> Floats:
        curves = sample.curves(units, channel)
        if slopes is None:
            return curves
        return curves - slopes[channel] * sample.before(units, channel)

    def whole(units: Ints, parts: list[Floats]) -> Floats:
        expected = np.concatenate(parts, axis=1, dtype=np.float64)
        expected = expected.reshape(len(units), *sample.constant.shape)
        if slopes is not None:
            expected += slopes * sample.before(units)
        # Where all curves agree, a model's error must not pass for an effect.
        np.copyto(expected, sample.arm_means[0], where=sample.constant)
        return expected

    if models.is_additive:
        return _additive(
            training,
            _fit_default(training, rest, len(sample.labels), is_curves=True, is_additive=True),
            whole,
        )
    model, fits = _regress(models.outcome, training, rest, len(sample.labels), is_curves=True), {}
    for arm in range(len(sample.levels)):
        if arm not in models.spare:
            fits[arm] = model(arm)
            continue
        with contextlib.suppress(ValueError):
            fit = model(arm)
            fit(training.units[:1])  # too few neighbours show only in a prediction
            fits[arm] = fit
    return lambda units: {arm: whole(units, fit(units)) for arm, fit in fits.items()}


def _additive(
    training: Training, fits: list[Bounded], whole: Callable[[Ints, list[Floats]], Floats]
) -> Outcome:
    constant, n_arms = training.sample.constant, len(training.sample.levels)
    covariates = np.zeros((len(training.features), n_arms))
    arms = Evaluator(np.vstack([covariates, arm_features(np.arange(n_arms), n_arms)]))
    levels = [fit.levels(arms) for fit in fits]
    means = [each.mean(axis=0) for each in levels]
    gaps = (np.hstack(levels) - np.hstack(means)).reshape(n_arms, *constant.shape) * ~constant

    def predict(units: Ints) -> Additive:
        evaluate = Evaluator(training.encode(units))
        parts = [fit.common(evaluate) + mean for fit, mean in zip(fits, means, strict=True)]
        return Additive(whole(units, parts), gaps)

    return predict


def fit_exposure(models: Models, training: Training) -> Predictor:
    """Model the sample's exposure in each arm. Where an arm has a single value, it is that."""
    sample, blocks = training.sample, training.sample.exposure
    model = _regress(models.exposure, training, lambda units, j: blocks[j][units], len(blocks))
    fits = []
    for arm in range(len(sample.levels)):
        own = training.units[sample.arm[training.units] == arm]
        values = np.hstack([block[own] for block in blocks])
        fits.append(model(arm) if np.ptp(values, axis=0).any() else values[:1])

    def predict(fit: Any, units: Ints) -> Floats:
        return np.hstack(fit(units)) if callable(fit) else fit.repeat(len(units), axis=0)

    return lambda units: np.stack([predict(fit, units) for fit in fits], axis=1)


def _regress(
    learner: Any,
    training: Training,
    targets: Callable[[Ints, int], Floats],
    count: int,
    is_curves: bool = False,
) -> Callable[[int], Callable[[Ints], list[Floats]]]:
    """Regress `count` blocks of columns on the covariates. Return a maker of an arm's predictor."""
    sample, covariates, n_arms = training.sample, training.covariates, len(training.sample.levels)

    def own_model(arm: int) -> Callable[[Ints], list[Floats]]:
        own = training.units[sample.arm[training.units] == arm]
        table, rest = covariates.take(own), (sample, own, training.seed)
        fits = [fit_columns(learner, table, targets(own, j), *rest) for j in range(count)]
        return lambda units: [predict_columns(fit, covariates.take(units)) for fit in fits]

    if learner is not DEFAULT:
        return own_model

    fits = _fit_default(training, targets, count, is_curves)

    def predict(arm: int, units: Ints) -> list[Floats]:
        sides = arm_features(np.full(len(units), arm), n_arms)
        evaluate = Evaluator(np.vstack([training.encode(units), sides]))
        return [fit(evaluate) for fit in fits]

    return lambda arm: partial(predict, arm)


def _fit_default(
    training: Training,
    targets: Callable[[Ints, Any], Floats],
    count: int,
    is_curves: bool,
    is_additive: bool = False,
) -> list[Bounded]:
    """Few channels are fitted apart, so that one's estimate does not depend on its companions."""
    sample, used = training.sample, training.used
    # Curves may not fit in memory. An exposure is a few columns, and needs no such care.
    if not len(training.features) and is_curves:
        shares = (sample.arm[used] == np.arange(len(sample.levels))[:, None]) * sample.weights[used]
        shares /= shares.sum(axis=1, keepdims=True)
        parts = list(chunks(len(used), len(sample.grid)))
        means = (sum(shares[:, p] @ targets(used[p], j) for p in parts) for j in range(count))
        return [fit_means(np.asarray(each)) for each in means]
    clusters = None if sample.grouping.clusters is None else sample.grouping.clusters[used]
    arm = sample.arm[used] if len(sample.levels) > 1 else None
    regression = Regression(training.features, sample.weights[used], clusters, arm, is_additive)
    if count < MANY_CHANNELS:
        return list(regression.each(targets(used, j) for j in range(count)))
    return list(regression.together(partial(targets, used), sample.constant.shape))
