"""The default model of the curves. One model for all arms finds a confounder with all the units."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from tate.inputs.arrays import Bools, Floats, Ints, chunks, divide
from tate.inputs.features import reach
from tate.models.adaptive import (
    MOST_PASSES,
    OUTCOME_LAXITY,
    OUTCOME_PARSIMONY,
    design_effect,
    extend,
    residuals_of,
)
from tate.models.ridge import Fit, blend, list_families, solve, varying_slopes
from tate.models.search import COLLINEAR, Search, screen
from tate.models.terms import Evaluator, Factor, Term, arm_features

COMPONENTS = 8
TARGETS = 3  # the combinations of those components that the search tries to explain
BINS = 20  # the search sees each curve averaged over this many stretches of the grid
MOST_LEADERS = 6  # of many channels, those that are searched
STRETCHES = 4  # over which a channel is averaged, to choose those
BLOCK_NUMBERS = 2**21


@dataclass(frozen=True, eq=False)
class Bounded:
    """Each arm's level, plus a part that is held near the range of the training units."""

    levels: Fit
    rest: Fit
    low: Floats
    high: Floats

    def __call__(self, evaluate: Evaluator) -> Floats:
        curves = self.common(evaluate)
        curves += self.levels(evaluate)
        return curves

    def common(self, evaluate: Evaluator) -> Floats:
        curves = self.rest(evaluate)
        return np.clip(curves, self.low, self.high, out=curves)


def fit_means(means: Floats) -> Bounded:
    """Return the model that has no feature, from each arm's mean as a row."""
    gaps = (means[1:] - means[0]) / 2
    terms: list[Term] = [(), *((Factor(j, "line"),) for j in range(len(gaps)))]
    levels = Fit(terms, np.vstack([means[0] + gaps.sum(axis=0), gaps]))
    return Bounded(levels, Fit([], means[:0]), *np.zeros((2, 1)))


class Regression:
    """Regresses curves on the features, followed by `arm_features`.

    The arm may interact with any term, unless the model `is_additive`.
    """

    def __init__(
        self,
        features: Floats,
        weights: Floats,
        clusters: Ints | None,
        arm: Bools | Ints | None,
        is_additive: bool = False,
    ) -> None:
        self._covariates, self._weights, self._clusters = (
            features,
            weights / weights.mean(),
            clusters,
        )
        self._forced: list[Term] = [()]
        if arm is not None:
            features = np.vstack([features, arm_features(arm, max(2, int(arm.max()) + 1))])
            self._forced += [
                (Factor(j, "line"),) for j in range(len(self._covariates), len(features))
            ]
        self._n_fixed = len(self._forced) * is_additive
        self._evaluate = Evaluator(features)
        self._design = self._evaluate(self._forced)
        self._search_among = lru_cache(1)(lambda *searched: Search(features, list(searched)))

    def each(self, channels: Iterable[Floats]) -> Iterator[Bounded]:
        """Fit each channel, of shape (n, T), on its own. It is overwritten."""
        for curves in channels:
            means = self._centre(curves)[0]
            components, terms = _components(curves), list(self._forced)
            search = self._search_among(*screen(self._covariates, components[:TARGETS]))
            yield self._blend(means, curves, terms, search, self._search(components, terms, search))

    def together(
        self, read: Callable[[slice], Floats], shape: tuple[int, ...]
    ) -> Iterator[Bounded]:
        """Fit runs of channels, laid end to end, on one set of terms. `shape` is (channels, T).

        The channel that a further term would explain best leads the search, and then the next.
        So a confounder is found even if it acts on one channel alone.
        """
        n, step = len(self._weights), max(1, BLOCK_NUMBERS // len(self._weights) // shape[1])
        runs = [slice(first, first + step) for first in range(0, shape[0], step)]
        starts = np.unique(np.arange(STRETCHES) * shape[1] // STRETCHES)
        coarse = np.hstack([np.add.reduceat(read(run), starts, axis=2) for run in runs])
        coarse = self._centre((coarse - coarse[0]).reshape(n, -1))[1].T
        coarse = divide(coarse, np.abs(coarse).max(axis=1, keepdims=True))
        strongest = np.argsort(-self._evidence(coarse, self._covariates, self._forced))[:COMPONENTS]
        search = self._search_among(*screen(self._covariates, coarse[strongest]))
        factors, terms = search.factors, list(self._forced)
        products = combinations_with_replacement(factors.lines, 2)
        candidates = self._evaluate([*((factor,) for factor in factors.alone), *products])
        is_open = np.ones(shape[0], bool)
        for _ in range(MOST_LEADERS if len(candidates) else 0):
            evidence = self._evidence(coarse, candidates, terms).reshape(shape[0], -1).max(axis=1)
            leader = int((evidence * is_open).argmax())
            by_chance = 2 * np.log(len(candidates) * len(coarse))
            if not is_open.all() and evidence[leader] * is_open[leader] < by_chance:
                break
            is_open[leader] = False
            curves = self._centre(read(slice(leader, leader + 1))[:, 0])[1]
            self._search(_components(curves), terms, search)
        left = residuals_of(coarse, self._evaluate(terms), self._weights) * self._weights
        inflation = float(np.mean([design_effect(row[None], self._clusters) for row in left]))
        for run in runs:
            yield self._blend(*self._centre(read(run).reshape(n, -1)), terms, search, inflation)

    def _evidence(self, targets: Floats, candidates: Floats, terms: list[Term]) -> Floats:
        """Return each target's largest score statistic (Σxy)² / Σx²y² over the candidates x."""
        design, weights = self._evaluate(terms), self._weights
        x, y = residuals_of(candidates, design, weights), residuals_of(targets, design, weights)
        x *= ((x**2).sum(axis=1) > COLLINEAR * (candidates**2).sum(axis=1))[:, None] * weights
        return np.max(divide((x @ y.T) ** 2, x**2 @ y.T**2), axis=0, initial=0)

    def _centre(self, curves: Floats) -> tuple[Floats, Floats]:
        """Without the arms' means, a large effect cannot crowd confounders out of the search."""
        weighted = self._design * self._weights
        means = solve(weighted @ self._design.T, weighted @ curves)
        return means, self._take_out(means, curves)

    def _take_out(self, levels: Floats, curves: Floats) -> Floats:
        for part in chunks(*curves.shape):
            curves[part] -= self._design[:, part].T @ levels
        return curves

    def _search(self, components: Floats, terms: list[Term], search: Search) -> float:
        """Extend `terms`, and return the design effect of what they leave."""
        evaluate, weights = self._evaluate, self._weights
        lines = [(line,) for line in search.factors.lines]
        for _ in range(MOST_PASSES):
            targets = _targets(components, evaluate(list(dict.fromkeys(terms + lines))), weights)
            residuals = residuals_of(targets, evaluate(terms), weights)
            inflation = design_effect(residuals * weights, self._clusters)
            if (residuals**2).sum() <= 1e-12 * (targets**2).sum() or not extend(
                terms, search, weights, residuals, inflation, OUTCOME_LAXITY, self._n_fixed
            ):
                break
            # Marginal finds lead to no further ones, and passes are most of a fit's cost.
            left = residuals_of(residuals, evaluate(terms), weights) ** 2 @ weights
            gain = (1 - divide(left, residuals**2 @ weights)).max() * len(weights) / inflation
            if gain < 2 * np.log(len(weights)):
                break
        return inflation

    def _blend(
        self, means: Floats, curves: Floats, terms: list[Term], search: Search, inflation: float
    ) -> Bounded:
        forced, weights = self._forced, self._weights
        families = list_families(search.factors, len(self._covariates))
        if slopes := varying_slopes(terms, search.factors):
            families.append(families[2] + slopes)
        if len(forced) > 1 and not self._n_fixed:
            varying = families[0] + terms[len(forced) :]
            families.append(families[0] + [term + side for side in forced[1:] for term in varying])
        size = len(weights) / inflation / np.mean(weights**2)
        fit = blend(terms, families, self._evaluate, curves, weights, size, OUTCOME_PARSIMONY)
        levels = fit.coefficients[: len(forced)]
        self._take_out(levels, curves)
        rest = Fit(fit.terms[len(forced) :], fit.coefficients[len(forced) :])
        return Bounded(Fit(forced, means + levels), rest, *reach(curves, axis=0))


def _components(curves: Floats) -> Floats:
    """Return leading principal components of centred curves, as rows with variance 1."""
    spread = np.sqrt(np.einsum("it,it->t", curves, curves))
    bins = np.arange(len(spread)) * BINS // len(spread) == np.arange(BINS)[:, None]
    binned = curves @ divide(bins * 1.0, np.maximum(spread, spread.max() / 10)).T
    variances, directions = np.linalg.eigh(binned.T @ binned / len(curves))
    kept = np.flatnonzero(variances > 1e-8 * variances[-1])[::-1][:COMPONENTS]
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ binned.T


def _targets(components: Floats, design: Floats, weights: Floats) -> Floats:
    """Return the combination of components that `design` predicts best, then the largest others.

    Confounding need not act where curves vary most, and terms are found sooner where it does act.
    """
    if len(components) < 2:
        return components
    fitted = components - residuals_of(components, design, weights)
    prominence = np.diag(1 / np.arange(1, len(components) + 1))
    # The design explains about len(design) by chance; below that, the leading component wins.
    chief = np.linalg.eigh(fitted * weights @ fitted.T + 2 * len(design) * prominence)[1][:, -1]
    across = np.eye(len(chief)) - np.outer(chief, chief)
    others = np.linalg.eigh(across @ prominence @ across)[1][:, :0:-1]
    return np.vstack([chief, others.T])[:TARGETS] @ components
