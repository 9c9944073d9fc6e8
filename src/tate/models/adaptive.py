"""The default models: a few searched terms, fitted freely, plus a blend of ridge regressions.

Shrinking a strong confounder leaves bias behind, so what the search finds is not shrunk. What is
too weak to be found is left to ridge regressions on linear, quadratic and smooth additive features.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy import special

from tate._arrays import Bools, Floats, Ints, divide
from tate.models.search import Search, screen
from tate.models.terms import Evaluator, Factor, Factors, Term, arm_features

MOST_PASSES = 4
MOST_TERMS = 30
MOST_IN_TRIPLES = 8
UNITS_PER_TERM = 10
COMPONENTS = 8
TARGETS = 3  # the combinations of those components that the search tries to explain
BINS = 20  # the search sees each curve averaged over this many stretches of the grid
PENALTIES = np.array([1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 1e6])  # of standardised features

# A missed confounder biases the estimate. A useless term costs the outcome model little, but
# makes the propensity's weights noisy. So the one is fitted generously and the other sparingly.
OUTCOME_LAXITY, OUTCOME_PARSIMONY = 16.0, 0.7
LOGIT_LAXITY, LOGIT_PARSIMONY = 0.3, 1.0
LOGIT_PRIOR = 0.5  # Cauchy scale of a standardised term: calms small samples, yet shows separation
PULL = 1.5  # divided by the root of the sample's size


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear combination of terms, for each target."""

    terms: list[Term]
    coefficients: Floats

    def __call__(self, evaluate: Evaluator) -> Floats:
        return evaluate(self.terms).T @ self.coefficients


@dataclass(frozen=True, eq=False)
class Chances:
    """A model of the log odds, drawn a little towards the share that is treated.

    An estimate near 0 or 1 is more often noise than truth, and one such weight can swamp a study.
    """

    logit: Fit
    share: float
    pull: float

    def __call__(self, features: Floats) -> Floats:
        return (1 - self.pull) * special.expit(
            self.logit(Evaluator(features))[:, 0]
        ) + self.pull * self.share


def fit_curves(
    features: Floats,
    channels: Iterable[Floats],
    weights: Floats,
    clusters: Ints | None,
    arm: Bools | Ints | None,
) -> Iterator[Fit]:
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
        means = _solve(design * weights @ design.T, design * weights @ curves)
        curves = curves - design.T @ means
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

        families = _families(search.factors, len(covariates))
        if arm is not None:
            varying = families[0] + terms[len(forced) :]
            families.append(families[0] + [term + side for side in forced[1:] for term in varying])
        size = len(weights) / inflation / np.mean(weights**2)
        fit = _blend(terms, families, evaluate, curves, weights, size, OUTCOME_PARSIMONY)
        fit.coefficients[: len(forced)] += means
        yield fit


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

    families = _families(search.factors, len(features))
    size = len(weights) / inflation / np.mean(weights**2)
    fit = _blend(terms, families, evaluate, residuals.T, working, size, LOGIT_PARSIMONY)
    fit.coefficients[: len(terms), 0] += coefficients
    # The pull fades with the sample's size, and where the arms really are separated.
    share = weights @ arm / len(arm)
    unexplained = min(1, weights @ (arm - chance) ** 2 / (weights @ (arm - share) ** 2))
    return Chances(fit, share, min(1, PULL * unexplained / np.sqrt(size)))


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
    return targets - _solve(weighted @ design.T, weighted @ targets.T).T @ design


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


def _solve(gram: Floats, right: Floats) -> Floats:
    jitter = np.diag(1e-14 * np.diag(gram) + 1e-300)
    return np.asarray(np.linalg.solve(gram + jitter, right), dtype=np.float64)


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
        step = _solve(hessian, gradient)
        if gradient @ step < 1e-3:
            return beta + step
        while (tried := loss(beta + step)) > current and np.abs(step).max() > 1e-10:
            step /= 2
        beta, current = beta + step, tried
    return beta


def _families(factors: Factors, n_features: int) -> list[list[Term]]:
    """List the linear, quadratic, smooth additive and three-way features."""
    linear: list[Term] = [(Factor(j, "line"),) for j in range(n_features)]
    products: list[Term] = list(combinations_with_replacement(factors.lines, 2))
    families = [linear, linear + products, linear + [(bump,) for bump in factors.bumps]]
    if 3 <= len(factors.lines) <= MOST_IN_TRIPLES:
        # The search reaches a product of three only through a product of two that matters.
        families.append(linear + list(combinations(factors.lines, 3)))
    return families


def _blend(
    free: list[Term],
    families: list[list[Term]],
    evaluate: Evaluator,
    targets: Floats,
    weights: Floats,
    size: float,
    parsimony: float,
) -> Fit:
    """Average ridge fits over families and penalties, by generalised cross-validation.

    Every fit includes the `free` terms unpenalised. All grid points share the factorisations.
    `size` is the effective number of units, and `parsimony` the price of a degree of freedom.
    """
    extra = list(dict.fromkeys(term for family in families for term in family))
    root, k = np.sqrt(weights), len(free)
    design = evaluate(free + extra) * root
    targets = targets * root[:, None]
    gram, cross = design @ design.T, design @ targets

    # Project the free terms out of the other features and out of the targets.
    loadings, base = _solve(gram[:k, :k], gram[:k, k:]), _solve(gram[:k, :k], cross[:k])
    unexplained = np.einsum("it,it->t", targets, targets) - (base * cross[:k]).sum(axis=0)
    variance = np.diag(gram)[k:] - gram[0, k:] ** 2 / gram[0, 0]
    scale = divide(np.ones(1), np.sqrt(variance * (variance > 1e-9 * np.diag(gram)[k:])))[:, None]
    cross = (cross[k:] - gram[k:, :k] @ base) * scale
    gram = (gram[k:, k:] - gram[k:, :k] @ loadings) * scale * scale.T

    position = {term: i for i, term in enumerate(extra)}
    paths, scores = [], []
    for family in families:
        members = np.array([position[term] for term in dict.fromkeys(family)], dtype=np.intp)
        values, vectors = np.linalg.eigh(gram[np.ix_(members, members)])
        rotated = vectors.T @ cross[members]
        inverse = 1 / (values + PENALTIES[:, None])
        error = unexplained - (2 * inverse - values * inverse**2) @ rotated**2
        spare = np.maximum(1 - (k + parsimony * inverse @ values) / size, 1e-3)[:, None]
        score = size * np.log(np.maximum(error, 1e-300) / spare**2)
        # A fit that nearly interpolates scores well by accident; the firmest is always allowed.
        score[:-1][k + (inverse @ values)[:-1] > size / 2] = np.inf
        scores.append(score)
        paths.append((members, vectors, inverse, rotated))

    # A score is on the scale of a deviance; a quarter of it averages more than it selects.
    shares = special.softmax(-np.array(scores) / 4, axis=(0, 1))
    ridge = np.zeros_like(cross)
    for (members, vectors, inverse, rotated), share in zip(paths, shares, strict=True):
        ridge[members] += vectors @ (inverse.T @ share * rotated)
    ridge *= scale
    return Fit(free + extra, np.vstack([base - loadings @ ridge, ridge]))
