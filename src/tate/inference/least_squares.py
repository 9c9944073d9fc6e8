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
        own, shared = self.spread(self.grouping.weights * self._regressor)
        informs = own > 1e-12 * own.max()
        return float(np.sum(1 - _row_squares(shared)[informs] / own[informs]))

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
        columns = (self.columns - self.columns[0]) @ self._decomposition[1]
        return np.tensordot(columns, loadings, axes=1)

    def arm_mean(
        self, arm: int, values: Floats, errors: Floats, weights: Floats, mass: Floats
    ) -> tuple[Floats, "Fit"]:
        """Score the mean of the fitted `values` with all units in one arm, as `Mean` takes it.

        The terms mark the arms but the first, and `errors` are the residuals of `values`.
        """
        grouping, target, effects = self.grouping, weights * mass, self.effects(values)
        terms, strata = self.terms, grouping.stratum_of
        gap = grouping.centre(self.columns)
        gap[:, : self.n_terms] += np.eye(self.n_terms + 1)[arm, 1:] - terms
        levels = (sum_by(strata, target) / sum_by(strata, grouping.weights))[strata]
        slopes = self.basis @ (target @ gap @ self._decomposition[1])
        factor = divide(grouping.weights * (levels + slopes), weights)
        scores = values - errors + effects[arm] - np.tensordot(terms, effects[1:], axes=1)
        scores *= mass[:, None, None]
        scores += factor[:, None, None] * errors
        return scores, Fit(self, factor, errors, arm)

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

    def spread(self, coefficients: Floats) -> tuple[Floats, Any]:
        """Return d and sparse L, such that the clusters' Σ c ê have the covariance diag(d) - L L'.

        That holds for independent errors whose variance is 1 / weight.
        """
        from scipy import sparse

        grouping, strata = self.grouping, self.grouping.stratum_of
        in_strata = coefficients / np.sqrt(sum_by(strata, grouping.weights))[strata]
        levels = sparse.csr_array((in_strata, (grouping.cluster_of, strata)))
        slopes = sparse.csr_array(grouping.sum(coefficients[:, None] * self.basis))
        shared = sparse.hstack([levels, slopes], format="csr")
        return grouping.sum(coefficients**2 / grouping.weights), shared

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
        shifted = self.columns - self.columns[0]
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
    """As `Leverage`, from the d (`own`) and L (`shared`) of `Design.spread`.

    `squares` are each cluster's (Σ |c|)², and `groups` marks the clusters of each compared arm.
    """

    own: Floats
    shared: Any
    squares: Floats
    groups: Bools
    has_strata: bool

    @classmethod
    def of(
        cls, parts: Iterable[tuple[Design, Floats]], groups: Iterable[Bools]
    ) -> "RegressionLeverage":
        """`parts` hold each regression with coefficients c, which add up to the estimate's."""
        from scipy import sparse

        totals: dict[Design, Any] = {}
        for design, coefficients in parts:
            totals[design] = totals.get(design, 0) + coefficients
        own, shared = zip(*(design.spread(c) for design, c in totals.items()), strict=True)
        grouping = design.grouping
        return cls(
            np.sum(own, axis=0),
            sparse.hstack(shared, format="csr"),
            grouping.sum(np.abs(sum(totals.values()))) ** 2,
            np.array([grouping.sum(group) > 0 for group in groups]) & (sum(own) > 0),
            bool(grouping.stratum_of.any()),
        )

    @cached_property
    def hat(self) -> Floats:
        """The share of each cluster's error that the fit takes up."""
        informs = self.own > 1e-12 * self.own.max()
        return np.minimum(divide(_row_squares(self.shared), self.own * informs), NEARLY_ALL)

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
        shared = self.shared.multiply(np.sqrt(scale)[:, None]).tocsr()
        own, lost = self.own * scale, _row_squares(shared)
        gram = shared.T @ shared if shared.shape[1] < shared.shape[0] else shared @ shared.T
        squares = own @ (own - 2 * lost) + _row_squares(gram).sum()
        return max(1.0, float(divide((own - lost).sum() ** 2, squares)))

    def _by_arm(self, top: Floats, bottom: Floats) -> Floats:
        """Give each cluster the ratio of two sums over its arm, or else over all."""
        groups = np.vstack([self.groups, ~self.groups.any(axis=0)])
        return np.asarray(divide(groups @ top, groups @ bottom) @ groups / groups.sum(axis=0))


def _row_squares(matrix: Any) -> Floats:
    return np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
