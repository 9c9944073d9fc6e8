"""Terms of the default models: products of factors, each a function of one feature.

This is the form of Friedman's MARS. Steps are among the factors, so that their products express
what a decision tree does.
"""

from typing import Any, NamedTuple

import numpy as np

from tate.inputs.arrays import Bools, Floats, Ints

STEPS = ("above", "below", "sign")


class Factor(NamedTuple):
    feature: int
    shape: str
    knot: float = 0.0

    def __call__(self, features: Floats) -> Any:
        x = features[self.feature]
        match self.shape:
            case "line":
                return x
            case "above":
                return x > self.knot
            case "below":
                return x <= self.knot
            case "sign":
                return np.where(x > self.knot, 1, -1)
            case "hinge":
                return np.maximum(x - self.knot, 0)
            case _:
                # A bump. The cap avoids subnormal numbers, which are slow.
                power = x - self.knot
                power *= power
                power *= -2
                return np.exp(np.maximum(power, -16, out=power), out=power)


Term = tuple[Factor, ...]


class Evaluator(dict[Factor, Any]):
    """Gives one row for each term, computing each factor once. The empty term is the constant."""

    def __init__(self, features: Any) -> None:
        self.features = features

    def __missing__(self, factor: Factor) -> Any:
        self[factor] = factor(self.features).astype(self.features.dtype, copy=False)
        return self[factor]

    def __call__(self, terms: list[Term]) -> Any:
        values = np.empty((len(terms), self.features.shape[1]), dtype=self.features.dtype)
        for row, term in zip(values, terms, strict=True):
            row[:] = self[term[0]] if term else 1
            for factor in term[1:]:
                row *= self[factor]
        return values


def arm_features(arm: Bools | Ints, n_arms: int = 2) -> Floats:
    """Return a row for each arm but the first: 1 for its units, and -1 for the others."""
    return np.where(arm == np.arange(1, n_arms)[:, None], 1.0, -1.0)


class Factors:
    """The candidate factors of some features, with knots at quantiles of the training units."""

    def __init__(self, features: Floats, searched: list[int]) -> None:
        self.lines = [Factor(j, "line") for j in searched]
        self.signs: list[Factor] = []
        self.bumps: list[Factor] = []
        steps: list[Factor] = []
        others: list[Factor] = []
        for j, x in zip(searched, np.sort(features[searched], axis=1), strict=True):
            cuts = _cuts(x, (0.2, 0.5, 0.8))
            steps += [Factor(j, side, cut) for cut in cuts for side in ("above", "below")]
            if ((x > x[0]) & (x < x[-1])).any():
                self.signs += [Factor(j, "sign", cut) for cut in _cuts(x, (0.5,))]
                self.bumps += [
                    Factor(j, "bump", c) for c in _cuts(x, (0.05, 0.2, 0.4, 0.6, 0.8, 0.95))
                ]
                others += [Factor(j, "hinge", cut) for cut in cuts]
                others += [Factor(j, "above", cut) for cut in _cuts(x, (0.07, 0.35, 0.65, 0.93))]
        self.in_products = self.lines + self.signs + steps
        self.alone = self.in_products + self.bumps + others


def _cuts(ordered: Floats, shares: tuple[float, ...]) -> list[float]:
    """Return cuts near these quantiles that lie between distinct values."""
    starts = ordered[(np.array(shares) * len(ordered)).astype(int)]
    above = np.searchsorted(ordered, starts, side="right")
    above[above == len(ordered)] = np.searchsorted(ordered, ordered[-1])
    return [float(ordered[i - 1] + ordered[i]) / 2 for i in sorted(set(above.tolist()) - {0})]
