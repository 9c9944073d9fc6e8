"""Weighted least squares with a level for each stratum, and the leverage of its estimates.

An estimate is Σ c y, so a cluster's influence is Σ c ê over its units. The residuals ê understate
the errors as far as the fit follows the cluster (Bell and McCaffrey, 2002; Pustejovsky and Tipton,
2018, for the strata's levels).
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tate.inference.leverage import NEARLY_ALL
from tate.inputs.arrays import Bools, Floats, divide
from tate.inputs.grouping import Grouping, renumber, sum_by
from tate.inputs.notices import InputError

COLLINEAR = 1e-7  # a singular value, of columns that had the length 1 before they were centred


@dataclass(frozen=True, eq=False)
class Design:
    """A regression on the strata and on `columns`, of which the first `n_terms` are the treatment.

    The clusters of `grouping` are what is independent.
    """

    grouping: Grouping
    columns: Floats
    n_terms: int = 0

    @property
    def basis(self) -> Floats:
        """Columns that are centred within strata and orthonormal under the weights."""
        return self._decomposition[0]

    @property
    def terms(self) -> Floats:
        return self.columns[:, : self.n_terms]

    @property
    def nuisance(self) -> "Design":
        return Design(self.grouping, self.columns[:, self.n_terms :])

    @property
    def is_identified(self) -> bool:
        """Whether the strata and the other columns leave something of every term."""
        return self.basis.shape[1] == self.nuisance.basis.shape[1] + self.n_terms

    @cached_property
    def free(self) -> float:
        """The clusters that inform the terms, less their leverage: the residuals' freedom."""
        own, *shared = self.spread(self.grouping.weights * self._regressor)
        informs = own > 1e-12 * own.max()
        return float(np.sum(1 - sum(_row_squares(each)[informs] for each in shared) / own[informs]))

    def residuals(self, values: Floats) -> Floats:
        flat = self.grouping.centre(values.reshape(len(values), -1))
        flat -= self.basis @ (self.basis.T * self.grouping.weights @ flat)
        return flat.reshape(values.shape)

    def effects(self, values: Floats) -> Floats:
        """Return the coefficients of the terms, after a row of zeros for the control."""
        solver = self._decomposition[1][: self.n_terms] @ self.basis.T * self.grouping.weights
        return np.tensordot(np.vstack([0 * solver[:1], solver]), values, axes=1)

    def slopes(self, values: Floats) -> Floats:
        """Return the fitted values, less the strata's levels."""
        loadings = np.tensordot(self.basis.T * self.grouping.weights, values, axes=1)
        columns = self._shifted @ self._decomposition[1]
        return np.tensordot(columns, loadings, axes=1)

    def arm_mean(
        self, arm: int, values: Floats, errors: Floats, weights: Floats, mass: Floats
    ) -> tuple[Floats, "Fit"]:
        """Score the mean of the fitted `values` with all units in one arm, as `Mean` takes it.

        The terms mark the arms but the first, and `errors` are the residuals of `values`.
        """
        factor, effects = self.arm_factor(arm, weights, mass), self.effects(values)
        scores = values - errors + effects[arm] - np.tensordot(self.terms, effects[1:], axes=1)
        scores *= mass[:, None, None]
        scores += factor[:, None, None] * errors
        return scores, Fit(self, factor, errors, arm)

    def arm_factor(self, arm: int, weights: Floats, mass: Floats) -> Floats:
        """Return how often each unit's error counts in `arm_mean`."""
        grouping, target, strata = self.grouping, weights * mass, self.grouping.stratum_of
        levels = (sum_by(strata, target) / sum_by(strata, grouping.weights))[strata]
        gap = (target - grouping.weights * levels) @ self._shifted
        own = target.sum() * (np.arange(1, self.n_terms + 1) == arm)
        gap[: self.n_terms] += own - target @ self.terms
        slopes = self.basis @ (gap @ self._decomposition[1])
        return divide(grouping.weights * (levels + slopes), weights)

    def among(self, members: Bools) -> "Design":
        """Regress on the terms within the members' part of each stratum. The rest stand alone."""
        if (key := members.tobytes()) not in self._parts:
            strata = np.where(members, self.grouping.stratum_of, -1 - np.arange(len(members)))
            grouping = replace(self.grouping, strata=renumber(strata))
            part = Design(grouping, self.terms, self.n_terms)
            if not part.is_identified or part.free < 0.5:
                reason = "too few strata hold units of one subgroup in more than one arm"
                raise InputError(reason, "use fewer, larger groups", argument="subgroups")
            self._parts[key] = part
        return self._parts[key]

    def spread(self, coefficients: Floats) -> tuple[Floats, Any, Floats]:
        """Return d and L, such that the clusters' Σ c ê have the covariance diag(d) - L L'.

        That holds for independent errors whose variance is 1 / weight. L comes as the sparse
        columns of the strata and the dense ones of the slopes.
        """
        from scipy import sparse

        grouping, strata = self.grouping, self.grouping.stratum_of
        in_strata = coefficients / np.sqrt(sum_by(strata, grouping.weights))[strata]
        levels = sparse.csr_array((in_strata, (grouping.cluster_of, strata)))
        # A stratum within a cluster sums to 0, and its rounding errors would fill L'L.
        levels.data *= np.abs(levels.data) > 1e-9 * np.abs(in_strata).max()
        levels.eliminate_zeros()
        slopes = grouping.sum(coefficients[:, None] * self.basis)
        return grouping.sum(coefficients**2 / grouping.weights), levels, slopes

    @cached_property
    def _shifted(self) -> Floats:
        return self.columns - self.columns[0]

    @cached_property
    def _parts(self) -> dict[bytes, "Design"]:
        return {}

    @property
    def _regressor(self) -> Floats:
        """A mix of the terms that no arm drops out of, less what the other columns explain."""
        mix = self.terms @ np.sqrt(np.arange(2, self.n_terms + 2))
        return self.nuisance.residuals(mix)

    @cached_property
    def _decomposition(self) -> tuple[Floats, Floats]:
        """Return `basis`, and the matrix that turns the centred columns into it."""
        if not self.columns.size:
            return self.columns, np.zeros((0, 0))
        root = np.sqrt(self.grouping.weights)[:, None]
        shifted = self._shifted
        scale = divide(np.ones(1), np.linalg.norm(root * shifted, axis=0))
        centred = root * self.grouping.centre(shifted) * scale
        left, values, right = np.linalg.svd(centred, full_matrices=False)
        kept = values > COLLINEAR
        return left[:, kept] / root, scale[:, None] * right[kept].T / values[kept]


@dataclass(frozen=True, eq=False)
class Fit:
    """How a `Mean` came from a regression: its scores count each unit's error `factor` times.

    An arm's mean keeps the `errors` and its `arm`, so that it can be fitted again in subgroups.
    """

    design: Design
    factor: Floats
    errors: Any = None
    arm: int = 0

    def among(
        self, members: Bools, scores: Floats, weights: Floats, mass: Floats
    ) -> tuple[Floats, "Fit"]:
        """Return the scores and the fit of the same mean among the members."""
        design = self.design.among(members)
        errors = design.residuals(self.errors)
        own, fit = design.arm_mean(self.arm, self.errors, errors, weights * members, mass)
        own += scores[:] - self.factor[:, None, None] * self.errors
        return own, fit


@dataclass(frozen=True, eq=False)
class RegressionLeverage:
    """As `Leverage`, from the d (`own`) and L of `Design.spread`. `lost` is the diagonal of L L'.

    `squares` are each cluster's (Σ |c|)², and `groups` marks the clusters of each compared arm.
    """

    own: Floats
    lost: Floats
    parts: dict[Design, Floats]  # L is made from them again, since it is as large as the design
    squares: Floats
    groups: Bools
    has_strata: bool

    @classmethod
    def of(
        cls, parts: Iterable[tuple[Design, Floats]], groups: Iterable[Bools]
    ) -> "RegressionLeverage":
        """`parts` hold each regression with coefficients c, which add up to the estimate's."""
        totals: dict[Design, Any] = {}
        for design, coefficients in parts:
            totals[design] = totals.get(design, 0) + coefficients
        own, *shared = zip(*(design.spread(c) for design, c in totals.items()), strict=True)
        grouping = design.grouping
        return cls(
            np.sum(own, axis=0),
            np.sum([_row_squares(each) for side in shared for each in side], axis=0),
            totals,
            grouping.sum(np.abs(sum(totals.values()))) ** 2,
            np.array([grouping.sum(group) > 0 for group in groups]) & (sum(own) > 0),
            bool(grouping.stratum_of.any()),
        )

    @cached_property
    def hat(self) -> Floats:
        """The share of each cluster's error that the fit takes up."""
        informs = self.own > 1e-12 * self.own.max()
        return np.minimum(divide(self.lost, self.own * informs), NEARLY_ALL)

    @cached_property
    def factors(self) -> Floats:
        """The jackknife's 1 / (1 - h), scaled so that equal clusters get 1 / √(1 - h)."""
        typical = self._by_arm(self.hat, np.ones(len(self.own)))
        if self.has_strata:  # small strata must not take from the errors of large ones
            typical = np.minimum(typical, self.hat)
        return np.sqrt(1 - typical) / (1 - self.hat)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Satterthwaite's (tr C)² / tr C², with each arm's variance that of its `squares`."""
        scale = self._by_arm(self.squares, self.own) * self.factors**2
        levels, slopes = self.shared(np.sqrt(scale))
        own, lost = self.own * scale, self.lost * scale
        grams = levels.T @ levels, np.sqrt(2) * (levels.T @ slopes), slopes.T @ slopes
        squares = own @ (own - 2 * lost) + sum(_row_squares(gram).sum() for gram in grams)
        return max(1.0, float(divide((own - lost).sum() ** 2, squares)))

    def shared(self, scale: Floats) -> tuple[Any, Floats]:
        """Return L's sparse and dense columns, with its rows times `scale`."""
        from scipy import sparse

        parts = (d.spread(c * scale[d.grouping.cluster_of]) for d, c in self.parts.items())
        _, levels, slopes = zip(*parts, strict=True)
        return sparse.hstack(levels, format="csr"), np.hstack(slopes)

    def _by_arm(self, top: Floats, bottom: Floats) -> Floats:
        """Give each cluster the ratio of two sums over its arm, or else over all."""
        groups = np.vstack([self.groups, ~self.groups.any(axis=0)])
        return np.asarray(divide(groups @ top, groups @ bottom) @ groups / groups.sum(axis=0))


def _row_squares(matrix: Any) -> Floats:
    if isinstance(matrix, np.ndarray):
        return np.einsum("ij,ij->i", matrix, matrix)
    return np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
