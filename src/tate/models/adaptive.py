"""The default models: a few searched terms, fitted freely, plus a blend of ridge regressions.

Shrinking a strong confounder leaves bias behind, so what the search finds is not shrunk. What is
too weak to be found is left to ridge regressions on linear, quadratic and smooth additive features.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from tate.inputs.arrays import Bools, Floats, Ints, divide
from tate.inputs.features import reach
from tate.models.ridge import Fit, blend, list_families, solve, varying_slopes
from tate.models.search import Search, screen
from tate.models.terms import Evaluator, Factor, Term, arm_features

MOST_PASSES = 4
MOST_TERMS = 30
UNITS_PER_TERM = 10
COMPONENTS = 8
TARGETS = 3  # the combinations of those components that the search tries to explain
BINS = 20  # the search sees each curve averaged over this many stretches of the grid

# A missed confounder biases the estimate. A useless term costs the outcome model little, but
# makes the propensity's weights noisy. So the one is fitted generously and the other sparingly.
OUTCOME_LAXITY, OUTCOME_PARSIMONY = 16.0, 0.7
LOGIT_LAXITY, LOGIT_PARSIMONY = 0.3, 1.0
LOGIT_PRIOR = 0.5  # Cauchy scale of a standardised term: calms small samples, yet shows separation
SHRINKAGE = 1.5  # divided by the root of the sample's size


@dataclass(frozen=True, eq=False)
class Bounded:
    """Each arm's level, plus a part that is held near the range of the training units."""

    levels: Fit
    rest: Fit
    low: Floats
    high: Floats

    def __call__(self, evaluate: Evaluator) -> Floats:
        curves = self.rest(evaluate)
        np.clip(curves, self.low, self.high, out=curves)
        curves += self.levels(evaluate)
        return curves


@dataclass(frozen=True, eq=False)
class Chances:
    """A model of the log odds, drawn a little towards the share that is treated.

    An estimate near 0 or 1 is more often noise than truth, and one such weight can swamp a study.
    """

    logit: Fit
    step: Fit
    share: float
    shrinkage: float

    def __call__(self, features: Floats) -> Floats:
        evaluate = Evaluator(features)
        # A Newton step is linear in the odds, so a long one counts by its logarithm.
        logit = self.logit(evaluate) + np.arcsinh(self.step(evaluate))
        return (1 - self.shrinkage) * special.expit(logit[:, 0]) + self.shrinkage * self.share


def fit_curves(
    features: Floats,
    channels: Iterable[Floats],
    weights: Floats,
    clusters: Ints | None,
    arm: Bools | Ints | None,
) -> Iterator[Bounded]:
    """Regress each channel, of shape (n, T), on the features, followed by `arm_features`.

    One model for all arms finds a confounder with all the units, not a part of them. The arm may
    interact with any term.
    """
    weights, covariates = weights / weights.mean(), features
    forced: list[Term] = [()]
    if arm is not None:
        features = np.vstack([covariates, arm_features(arm, max(2, int(arm.max()) + 1))])
        forced += [(Factor(j, "line"),) for j in range(len(covariates), len(features))]
    evaluate = Evaluator(features)
    search_among = lru_cache(1)(lambda *searched: Search(features, list(searched)))

    for curves in channels:
        # Without the arms' means, a large effect cannot crowd confounders out of the components.
        design = evaluate(forced)
        means = solve(design * weights @ design.T, design * weights @ curves)
        fitted = design.T @ means
        curves = np.subtract(curves, fitted, out=fitted)
        components, terms = _components(curves), list(forced)
        search = search_among(*screen(covariates, components[:TARGETS]))
        lines = [(line,) for line in search.factors.lines]
        for _ in range(MOST_PASSES):
            targets = _targets(components, evaluate(list(dict.fromkeys(terms + lines))), weights)
            residuals = _residuals(targets, evaluate(terms), weights)
            inflation = _inflation(residuals * weights, clusters)
            exact = (residuals**2).sum() <= 1e-12 * (targets**2).sum()
            if exact or not _extend(terms, search, weights, residuals, inflation, OUTCOME_LAXITY):
                break
            # Marginal finds lead to no further ones, and passes are most of a fit's cost.
            left = _residuals(residuals, evaluate(terms), weights) ** 2 @ weights
            gain = (1 - divide(left, residuals**2 @ weights)).max() * len(weights) / inflation
            if gain < 2 * np.log(len(weights)):
                break

        families = list_families(search.factors, len(covariates))
        if slopes := varying_slopes(terms, search.factors):
            families.append(families[2] + slopes)
        if arm is not None:
            varying = families[0] + terms[len(forced) :]
            families.append(families[0] + [term + side for side in forced[1:] for term in varying])
        size = len(weights) / inflation / np.mean(weights**2)
        fit = blend(terms, families, evaluate, curves, weights, size, OUTCOME_PARSIMONY)
        levels = fit.coefficients[: len(forced)]
        curves -= design.T @ levels
        rest = Fit(fit.terms[len(forced) :], fit.coefficients[len(forced) :])
        yield Bounded(Fit(forced, means + levels), rest, *reach(curves, axis=0))


def fit_chances(features: Floats, arm: Bools, weights: Floats, clusters: Ints | None) -> Chances:
    """Model the chance of treatment. The ridge blend is one Newton step from the sparse fit."""
    weights = weights / weights.mean()
    search, evaluate = (
        Search(features, screen(features, arm[None].astype(float))),
        Evaluator(features),
    )
    terms: list[Term] = [()]
    coefficients, inflation = np.zeros(0), 1.0
    for passes_left in reversed(range(MOST_PASSES + 1)):
        design = evaluate(terms)
        start = np.append(coefficients, np.zeros(len(terms) - len(coefficients)))
        coefficients = _logistic(design, arm, weights / inflation, start)
        chance = special.expit(coefficients @ design)
        # The floor keeps a unit that was thought certain from dominating the working response.
        variance = np.maximum(chance * (1 - chance), min(0.01, arm.mean(), 1 - arm.mean()))
        working = weights * variance
        # Taking the terms out keeps the blend from fitting back what the prior took from them.
        residuals = _residuals(((arm - chance) / variance)[None], design, working)
        inflation = _inflation(residuals * working, clusters)
        if not passes_left or not _extend(
            terms, search, working, residuals, inflation, LOGIT_LAXITY
        ):
            break

    families = list_families(search.factors, len(features))
    size = len(weights) / inflation / np.mean(weights**2)
    fit = blend(terms, families, evaluate, residuals.T, working, size, LOGIT_PARSIMONY)
    # The shrinkage fades with the sample's size, and where the arms really are separated.
    share = weights @ arm / len(arm)
    unexplained = min(1, weights @ (arm - chance) ** 2 / (weights @ (arm - share) ** 2))
    return Chances(
        Fit(terms, coefficients[:, None]),
        fit,
        share,
        min(1, SHRINKAGE * unexplained / np.sqrt(size)),
    )


def _extend(
    terms: list[Term],
    search: Search,
    weights: Floats,
    residuals: Floats,
    inflation: float,
    laxity: float,
) -> bool:
    room = int(min(MOST_TERMS, len(weights) / inflation / UNITS_PER_TERM)) - len(terms)
    found = search.next_terms(terms, weights, residuals, inflation, laxity) if room > 0 else []
    terms += found[:room]
    return bool(found)


def _residuals(targets: Floats, design: Floats, weights: Floats) -> Floats:
    weighted = design * weights
    return targets - solve(weighted @ design.T, weighted @ targets.T).T @ design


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
    fitted = components - _residuals(components, design, weights)
    prominence = np.diag(1 / np.arange(1, len(components) + 1))
    # The design explains about len(design) by chance; below that, the leading component wins.
    chief = np.linalg.eigh(fitted * weights @ fitted.T + 2 * len(design) * prominence)[1][:, -1]
    across = np.eye(len(chief)) - np.outer(chief, chief)
    others = np.linalg.eigh(across @ prominence @ across)[1][:, :0:-1]
    return np.vstack([chief, others.T])[:TARGETS] @ components


def _inflation(scores: Floats, clusters: Ints | None) -> float:
    """Estimate the factor by which clustering raises the variance of a sum of these scores."""
    if clusters is None or not scores.any():
        return 1.0
    together = np.array([(np.bincount(clusters, row) ** 2).sum() for row in scores])
    return max(1.0, float(divide(together, (scores**2).sum(axis=1)).max()))


def _logistic(design: Floats, arm: Bools, weights: Floats, start: Floats) -> Floats:
    """Fit a logistic regression with Cauchy priors, by damped Newton steps."""
    tightness = design.var(axis=1) / LOGIT_PRIOR**2
    sign = np.where(arm, -1.0, 1.0)

    def loss(beta: Floats) -> float:
        return (
            weights @ np.logaddexp(0, sign * (beta @ design)) + np.log1p(tightness * beta**2).sum()
        )

    beta, current = start, loss(start)
    for _ in range(50):
        chance = special.expit(beta @ design)
        penalty = 2 * tightness / (1 + tightness * beta**2)
        gradient = design @ (weights * (arm - chance)) - penalty * beta
        hessian = (design * (weights * chance * (1 - chance))) @ design.T + np.diag(penalty)
        step = solve(hessian, gradient)
        if gradient @ step < 1e-3:
            return beta + step
        while (tried := loss(beta + step)) > current and np.abs(step).max() > 1e-10:
            step /= 2
        beta, current = beta + step, tried
    return beta
