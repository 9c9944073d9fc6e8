"""The default models: a few searched terms, fitted freely, plus a blend of ridge regressions.

Shrinking a strong confounder leaves bias behind, so what the search finds is not shrunk. What is
too weak to be found is left to ridge regressions on linear, quadratic and smooth additive features.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tate.inputs.arrays import Bools, Floats, Ints, divide
from tate.models.ridge import Fit, blend, list_families, solve
from tate.models.search import Search, screen
from tate.models.terms import Evaluator, Term

MOST_PASSES = 4
MOST_TERMS = 30
UNITS_PER_TERM = 10

# A missed confounder biases the estimate. A useless term costs the outcome model little, but
# makes the propensity's weights noisy. So the one is fitted generously and the other sparingly.
OUTCOME_LAXITY, OUTCOME_PARSIMONY = 16.0, 0.7
LOGIT_LAXITY, LOGIT_PARSIMONY = 0.3, 1.0
LOGIT_PRIOR = 0.5  # Cauchy scale of a standardised term: calms small samples, yet shows separation
SHRINKAGE = 1.5  # divided by the root of the sample's size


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
        residuals = residuals_of(((arm - chance) / variance)[None], design, working)
        inflation = design_effect(residuals * working, clusters)
        if not passes_left or not extend(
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


def extend(
    terms: list[Term],
    search: Search,
    weights: Floats,
    residuals: Floats,
    inflation: float,
    laxity: float,
    n_fixed: int = 0,
) -> bool:
    """Append the terms that the search finds. The first `n_fixed` take no room, nor any partner."""
    room = int(min(MOST_TERMS, len(weights) / inflation / UNITS_PER_TERM)) - len(terms) + n_fixed
    if room <= 0:
        return False
    found = search.next_terms(terms, weights, residuals, inflation, laxity, n_fixed)
    terms += found[:room]
    return bool(found)


def residuals_of(targets: Floats, design: Floats, weights: Floats) -> Floats:
    weighted = design * weights
    return targets - solve(weighted @ design.T, weighted @ targets.T).T @ design


def design_effect(scores: Floats, clusters: Ints | None) -> float:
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
