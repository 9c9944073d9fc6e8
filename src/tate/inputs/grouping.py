"""How units are weighted, and gathered in clusters and strata."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tate.inputs.arrays import Bools, Floats, Ints

FEW_COLUMNS = 16


@dataclass(frozen=True, eq=False)
class Grouping:
    """Each unit's weight, cluster and stratum. The last two are codes from 0, with no gap.

    With no `clusters` each unit is its own, and with no `strata` all are in one. `kind` names
    clusters that are not the user's, such as pairs.
    """

    weights: Floats
    clusters: Ints | None = None
    strata: Ints | None = None
    kind: str = "cluster"

    @cached_property
    def n_clusters(self) -> int | None:
        return None if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def noun(self) -> str:
        """What is independent."""
        return "unit" if self.clusters is None else self.kind

    @property
    def cluster_of(self) -> Ints:
        return np.arange(len(self.weights)) if self.clusters is None else self.clusters

    @property
    def stratum_of(self) -> Ints:
        return np.zeros(len(self.weights), np.intp) if self.strata is None else self.strata

    def take(self, units: Ints) -> "Grouping":
        both = self.clusters, self.strata
        clusters, strata = (None if codes is None else renumber(codes[units]) for codes in both)
        return Grouping(self.weights[units], clusters, strata, self.kind)

    def sum(self, values: Any) -> Any:
        """Sum the units' rows over each cluster, with no weights."""
        return values if self.clusters is None else sum_by(self.clusters, values)

    def members(self, clusters: Ints) -> tuple[Ints, Ints]:
        """Return the units of these clusters, and for each its cluster's place among them."""
        order, starts, sizes = self._sorted
        places = np.repeat(np.arange(len(clusters)), sizes[clusters])
        offsets = starts[clusters] - sizes[clusters].cumsum() + sizes[clusters]
        return order[offsets[places] + np.arange(len(places))], places

    def count(self, members: Bools) -> int:
        """Count the clusters that hold any of the members."""
        return int(np.count_nonzero(self.sum(members)))

    def effective_size(self, factors: Any = 1.0) -> float:
        """Return (Σw)² / Σw² of the clusters' weights times `factors` (Kish, 1965)."""
        totals = self.sum(self.weights * factors)
        return float(totals.sum() ** 2 / (totals @ totals)) if totals.any() else 0.0

    def centre(self, values: Floats) -> Floats:
        """Take each stratum's weighted mean from rows of shape (n, columns)."""
        strata, weights = self.stratum_of, self.weights[:, None]
        return values - (sum_by(strata, weights * values) / sum_by(strata, weights))[strata]

    def chances(self, arm: Ints) -> Floats | None:
        """Return each arm's share of each unit's stratum, or None if all strata are alike.

        A stratum that lacks an arm, as when one of a pair is lost, takes the others' shares.
        """
        counts = self._assigned(arm)
        full = (counts > 0).all(axis=1)
        counts[~full] = (counts[full] if full.any() else counts).sum(axis=0)
        shares = counts / counts.sum(axis=1, keepdims=True)
        return None if np.allclose(shares, shares[0]) else shares[self.stratum_of]

    def lacking(self, arm: Ints) -> Bools:
        """Mark the units whose stratum lacks an arm, though it is large enough to hold all."""
        counts = self._assigned(arm)
        lacks = (counts == 0).any(axis=1) & (counts.sum(axis=1) >= counts.shape[1])
        return lacks[self.stratum_of]

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints, Ints]:
        sizes = np.bincount(self.cluster_of)
        return np.argsort(self.cluster_of, kind="stable"), sizes.cumsum() - sizes, sizes

    def _assigned(self, arm: Ints) -> Floats:
        """Count by stratum and arm the clusters, which were assigned whole."""
        first, strata = np.unique(self.cluster_of, return_index=True)[1], self.stratum_of
        counts = np.zeros((strata.max() + 1, arm.max() + 1))
        np.add.at(counts, (strata[first], arm[first]), 1)
        return counts


def renumber(codes: Ints | Floats) -> Ints:
    return np.unique(codes, return_inverse=True)[1]


def varies(values: Any, codes: Ints) -> Bools:
    """Say for each code whether its units' values differ."""
    first = np.unique(codes, return_index=True)[1]
    return np.bincount(codes, values != values[first][codes]) > 0


def is_constant(values: Any, codes: Ints) -> bool:
    """Whether units that share a code share their value."""
    return not varies(values, codes).any()


def sum_by(codes: Ints, values: Any) -> Any:
    """Sum the rows of `values` that share a code."""
    if values.ndim == 1:
        return np.bincount(codes, values)
    if 0 < values[:1].size <= FEW_COLUMNS:  # quicker than importing the sparse matrices
        columns = [np.bincount(codes, column) for column in values.reshape(len(codes), -1).T]
        return np.column_stack(columns).reshape(-1, *values.shape[1:])
    from scipy import sparse

    entries = np.ones(len(codes)), codes, np.arange(len(codes) + 1)
    adder = sparse.csc_array(entries, shape=(codes.max() + 1, len(codes)))
    sums = adder @ values.reshape(len(codes), -1)
    return sums.reshape(len(sums), *values.shape[1:])
