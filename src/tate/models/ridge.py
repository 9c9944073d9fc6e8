"""Ridge regressions on whole families of terms, blended by generalised cross-validation."""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
from scipy import special

from tate.inputs.arrays import Floats, divide
from tate.models.terms import Evaluator, Factor, Factors, Term

MOST_IN_TRIPLES = 8
MOST_PAIRS = 8
PENALTIES = np.array([1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 1e6])  # of scaled terms


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear combination of terms, for each target."""

    terms: list[Term]
    coefficients: Floats

    def __call__(self, evaluate: Evaluator) -> Floats:
        return evaluate(self.terms).T @ self.coefficients


def solve(gram: Floats, right: Floats) -> Floats:
    jitter = np.diag(1e-14 * np.diag(gram) + 1e-300)
    return np.asarray(np.linalg.solve(gram + jitter, right), dtype=np.float64)


def list_families(factors: Factors, n_features: int) -> list[list[Term]]:
    """List the linear, quadratic, smooth additive and three-way features."""
    linear: list[Term] = [(Factor(j, "line"),) for j in range(n_features)]
    products: list[Term] = list(combinations_with_replacement(factors.lines, 2))
    families = [linear, linear + products, linear + [(bump,) for bump in factors.bumps]]
    if 3 <= len(factors.lines) <= MOST_IN_TRIPLES:
        # The search reaches a product of three only through a product of two that matters.
        families.append(linear + list(combinations(factors.lines, 3)))
    return families


def varying_slopes(terms: list[Term], factors: Factors) -> list[Term]:
    """Where two features were found to interact, let each one's slope curve with the other."""
    pairs = (pair for term in terms for pair in permutations({f.feature for f in term}, 2))
    return [
        (Factor(j, "line"), bump)
        for j, k in list(dict.fromkeys(pairs))[: 2 * MOST_PAIRS]
        for bump in factors.bumps
        if bump.feature == k
    ]


def blend(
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
    design = evaluate(free + extra)
    scale = divide(np.ones(1), _spread(design[k:], weights))[:, None]
    design *= root
    gram = design @ design.T
    design *= root
    cross = design @ targets

    # Project the free terms out of the other features and out of the targets.
    loadings, base = solve(gram[:k, :k], gram[:k, k:]), solve(gram[:k, :k], cross[:k])
    unexplained = np.einsum("i,it,it->t", weights, targets, targets) - (base * cross[:k]).sum(
        axis=0
    )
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


def _spread(values: Floats, weights: Floats) -> Floats:
    """Return the size by which each row is divided before it is penalised.

    By its standard deviation alone, a term that touches few units could move them far at little
    cost. So the size grows with the kurtosis beyond a normal variable's.
    """
    mean = values @ weights / weights.sum()
    powers = values - mean[:, None]
    variance = np.square(powers, out=powers) @ weights
    variance *= variance > 1e-9 * mean**2 * weights.sum()
    heavy = divide(np.square(powers, out=powers) @ weights * weights.sum() / 3, variance)
    return np.sqrt(np.maximum(variance, heavy))
