"""Forward search for the few curved, stepped or interacting terms that clearly matter."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tate.inputs.arrays import Floats, Ints, divide
from tate.models.terms import STEPS, Evaluator, Factor, Factors, Term

MOST_SEARCHED = 16
MOST_FACTORS = 4
SHORTLIST = 6
COLLINEAR = 1e-4  # a term with less than this share of its square outside the model adds nothing
MINOR_TARGETS = 0.3  # their weight beside the first, which carries most of the curves' variance
FEWEST_UNITS = 8  # on either side of a step


class _State(NamedTuple):
    """Rows times the root of the weights: the model's orthonormal span, and what it leaves."""

    root: Any
    basis: Any
    targets: Any


class Search:
    """Proposes terms for one set of training units, in single precision since it only chooses."""

    def __init__(self, features: Floats, searched: list[int]) -> None:
        self.factors = Factors(features, searched)
        self._evaluate = Evaluator(features.astype(np.float32))
        self._values = self._evaluate([(factor,) for factor in self.factors.alone])
        self._squares = self._values**2
        self._orders: dict[int, Ints] = {}

    def next_terms(
        self,
        terms: list[Term],
        weights: Floats,
        residuals: Floats,
        inflation: float,
        laxity: float,
        n_fixed: int = 0,
    ) -> list[Term]:
        """Return terms that explain more of the residuals than chance would, best first.

        `residuals` has a row for each target, the chief one first. `inflation` is the factor by
        which clustering raises the variance of a sum. The chance that a useless term passes grows
        with `laxity`, up to 5 %. No new term multiplies one of the first `n_fixed`.
        """
        root = np.sqrt(weights).astype(np.float32)
        basis = _orthonormal(self._evaluate(terms) * root)
        targets = _orthonormal(_without(residuals * root, basis))
        if not targets.any() or not self.factors.alone:
            return []
        emphasis = np.array([1] + [MINOR_TARGETS] * (len(targets) - 1), dtype=np.float32)
        targets *= np.sqrt(emphasis)[:, None]
        state, partners = _State(root, basis, targets), self._partners(terms[n_fixed:])
        shortlist = self._best_alone(state) + self._best_products(state, partners)
        candidates = sorted({tuple(sorted(term)) for term in shortlist})
        rivals = np.array([self._rivals(term, len(partners)) for term in candidates])
        counts, position = np.unique(rivals, return_inverse=True)
        # Satterthwaite's approximation to a weighted sum of squared normals.
        unit = emphasis @ emphasis / emphasis.sum()
        chance = laxity / (20 * laxity + counts)
        needed = unit * special.chdtri(emphasis.sum() / unit, chance)[position]
        costs = np.array([_cost(term) for term in candidates])
        values = self._evaluate(candidates) * root
        negligible = COLLINEAR * np.einsum("ci,ci->c", values, values)
        fresh = _without(values, basis)

        found: list[Term] = []
        alive = np.arange(len(candidates))
        while len(alive):
            explained, squares = (fresh @ targets.T) ** 2, fresh**2
            length = squares.sum(axis=1)
            # Robust to unequal variances, so that one outlying curve cannot bring in a term.
            evidence = divide(explained, squares @ (targets**2).T) @ emphasis / inflation
            passed = (evidence > needed[alive]) & (length > negligible[alive])
            if not passed.any():
                break
            gain = divide(explained.sum(axis=1), length) * len(root) / inflation - needed[alive]
            choice = _ranked(np.where(passed, np.maximum(gain, 1e-9) / costs[alive], 0))[0]
            term, added = candidates[alive[choice]], fresh[choice, None]
            found.append(self._place_steps(term, _State(root, basis, targets)))
            if found[-1] != term:
                added = _without(self._evaluate(found[-1:]) * root, basis)
            added = added / np.linalg.norm(added)
            # Products with knots wait for a shortlist that knows of the terms found so far.
            passed &= costs[alive] < 2
            passed[choice] = False
            alive, fresh = alive[passed], _without(fresh[passed], added)
            basis, targets = np.concatenate([basis, added]), _without(targets, added)
        return found

    def _rivals(self, term: Term, n_partners: int) -> int:
        """Count the terms of this kind. Simple ones have few rivals, and need less evidence."""
        if len(term) <= 2 and term[0].shape == term[-1].shape == "line":
            return 2 * len(self.factors.lines) ** len(term)
        if len(term) == 1:
            return 4 * len(self.factors.alone)
        return 4 * n_partners * len(self.factors.in_products)

    def _partners(self, terms: list[Term]) -> list[Term]:
        """List what a new factor may multiply."""
        factors = self.factors.lines + self.factors.signs + [f for term in terms for f in term]
        steps = [factor for factor in factors if factor.shape in STEPS]
        sides = [Factor(j, side, knot) for j, _, knot in steps for side in ("above", "below")]
        partners = [(factor,) for factor in factors + sides]
        return list(dict.fromkeys(partners + [t for t in terms if 0 < len(t) < MOST_FACTORS]))

    def _best_alone(self, state: _State) -> list[Term]:
        gain = _gain(self._values, self._squares @ state.root**2, state)
        best = [self.factors.alone[i] for i in _ranked(gain)[:SHORTLIST].tolist()]
        return [(factor,) for factor in self.factors.lines + best]

    def _best_products(self, state: _State, partners: list[Term]) -> list[Term]:
        """Rank all products as if the model were empty, then the leaders exactly."""
        factors, n_lines = self.factors.in_products, len(self.factors.lines)
        weights, values = state.root**2, self._evaluate(partners)
        seconds = self._values[: len(factors)]
        total = (values**2 * weights) @ self._squares[: len(factors)].T
        left = total - ((values * weights) @ seconds.T) ** 2 / weights.sum()
        explained = sum(((values * row) @ seconds.T) ** 2 for row in state.targets * state.root)
        rough = divide(np.asarray(explained), left * (left > COLLINEAR * total))

        def leaders(allowed: Any, n_exact: int, n_kept: int) -> list[Term]:
            flat = np.flatnonzero(allowed & (rough > 0))
            flat = np.sort(flat[_ranked(rough.flat[flat])[:n_exact]])
            first, second = np.divmod(flat, len(factors))
            gain = _gain(values[first] * seconds[second], total[first, second], state)
            return [(*partners[first[i]], factors[second[i]]) for i in _ranked(gain)[:n_kept]]

        is_line = np.arange(len(factors)) < n_lines
        stepped = np.array([[all(f.shape in STEPS for f in partner)] for partner in partners])
        # A box with coarse cuts would lose to the lines that mimic it, so the best one is refined.
        boxes = [self._place_steps(box, state) for box in leaders(stepped & ~is_line, 32, 1)]
        return leaders(is_line, 16, 2 * SHORTLIST) + leaders(~is_line, 16, SHORTLIST) + boxes

    def _place_steps(self, term: Term, state: _State) -> Term:
        for place in reversed(range(len(term))):
            if term[place].shape in STEPS:
                term = self._place_step(term, place, state)
        return term

    def _place_step(self, term: Term, place: int, state: _State) -> Term:
        """Move a step to the best of all cuts: a misplaced one leaves confounding in the gap."""
        step, (root, basis, targets) = term[place], state
        x = self._evaluate.features[step.feature]
        if step.feature not in self._orders:
            self._orders[step.feature] = np.argsort(x)
        order = self._orders[step.feature][:: 1 if step.shape == "below" else -1]
        others = self._evaluate([term[:place] + term[place + 1 :]])[0] * root
        order = order[others[order] != 0]
        x, others = x[order], others[order]
        total = np.cumsum(others**2)
        sums = np.cumsum(np.vstack([basis, targets]).take(order, axis=1) * others, axis=1)
        if step.shape == "sign":
            total, sums = total[-1:], 2 * sums - sums[:, -1:]
        sums *= sums
        left = total - sums[: len(basis)].sum(axis=0)
        gain = divide(sums[len(basis) :].sum(axis=0), left * (left > 10 * COLLINEAR * total))
        gain = gain[:-1] * (x[1:] != x[:-1])
        gain[: FEWEST_UNITS - 1] = gain[1 - FEWEST_UNITS :] = 0
        if not gain.any():
            return term
        cut = gain.argmax()
        moved = step._replace(knot=(float(x[cut]) + float(x[cut + 1])) / 2)
        return (*term[:place], moved, *term[place + 1 :])


def screen(features: Floats, targets: Floats) -> list[int]:
    """Pick the features that say most about the targets, alone or in a product of two."""
    if len(features) <= MOST_SEARCHED:
        return list(range(len(features)))
    rows = np.vstack([np.ones(features.shape[1]), features]).astype(np.float32)
    strength = np.zeros((len(rows), len(rows)))
    for target in targets:
        scaled = rows * (target - target.mean()).astype(np.float32)
        strength += divide((scaled @ rows.T) ** 2, scaled**2 @ (rows**2).T)
    chance = 2 * np.log(len(features))  # the best of many products is large without any cause
    best = np.maximum(strength[1:, 0], strength[1:, 1:].max(axis=1) - chance)
    return sorted(np.argsort(-best, kind="stable")[:MOST_SEARCHED].tolist())


def _gain(values: Any, total: Any, state: _State) -> Floats:
    """Return the share of the targets that each row would explain. `total` is its own square."""
    sums = (values @ (np.vstack([state.basis, state.targets]) * state.root).T) ** 2
    left = total - sums[:, : len(state.basis)].sum(axis=1)
    return divide(sums[:, len(state.basis) :].sum(axis=1), left * (left > COLLINEAR * total))


def _ranked(gains: Floats) -> Ints:
    """Order from best to worst. Equivalent terms tie, and position decides rather than rounding."""
    return np.argsort(gains * (np.arange(len(gains)) * (0.01 / (1 + len(gains))) - 1))


def _cost(term: Term) -> float:
    """A compound term must explain far more than a simple one, or it would mimic a sum of them."""
    has_knots = any(factor.shape != "line" for factor in term)
    if len(term) == 1:
        return 1.1 if has_knots else 1
    return len(term) if has_knots else len(term) - 0.5


def _without(rows: Any, basis: Any) -> Any:
    return rows - np.dot(rows @ basis.T, basis)


def _orthonormal(rows: Any) -> Any:
    """Return the nearest orthonormal rows, in single precision."""
    rows = rows.astype(np.float64, copy=False)
    gram = rows @ rows.T
    scale = divide(np.ones(1), np.sqrt(gram.diagonal()))
    variances, directions = np.linalg.eigh(gram * scale * scale[:, None])
    kept = directions[:, variances > 1e-8]
    whiten = kept / np.sqrt(variances[variances > 1e-8]) @ kept.T
    return (whiten * scale @ rows).astype(np.float32)
