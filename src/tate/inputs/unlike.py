"""A test and a description of how some fact about the units differs between the arms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from tate.inputs.arrays import Ints
from tate.inputs.grouping import Grouping, renumber, sum_by
from tate.inputs.sample import Sample

RARE = 0.005  # a difference that like arms show less often than this is told
MOST_UNITS, MOST_KINDS, SHOWN_ARMS = 20_000, 30, 6


@dataclass(frozen=True)
class Arms:
    """Some of the analysed units: their rows, arms and grouping. Doses are cut into three."""

    rows: Ints
    arm: Ints
    names: list[str]
    grouping: Grouping

    def differ(self, column: Any, chance: float, least: Any = 0.0) -> Any:
        """Test each column for arms that differ, and by more than `least` in the mean.

        It is the F test on aligned ranks (Hodges and Lehmann, 1962; Conover and Iman, 1981), with
        Bonferroni's correction. Clusters are averaged if they were treated whole, else blocks.
        """
        values = np.asarray(column, float).reshape(len(self.rows), -1)
        known = np.flatnonzero(np.isfinite(values).all(axis=1))
        if len(known) < 3 or not np.ptp(values[known], axis=0).any():
            return np.zeros(values.shape[1], bool)
        values, arm, grouping = values[known], renumber(self.arm[known]), self.grouping.take(known)
        blocks, clusters = grouping.stratum_of, grouping.cluster_of
        first = np.unique(clusters, return_index=True)[1]
        if (arm[first][clusters] == arm).all():
            values, arm, blocks = _means(clusters, values), arm[first], renumber(blocks[first])
        else:
            blocks = clusters

        def centred(table: Any) -> Any:
            return table - _means(blocks, table)[blocks]

        aligned = (centred(values) / (np.abs(values).max(axis=0) + 1e-300)).round(10)
        ranks = centred(pd.DataFrame(aligned).rank().to_numpy())
        design = centred(np.eye(arm.max() + 1)[arm])
        slopes, _, between, _ = np.linalg.lstsq(design, np.hstack([ranks, values]), rcond=1e-9)
        fitted, gaps = np.hsplit(slopes, 2)
        within = len(arm) - blocks.max() - 1 - between
        if between < 1 or within < 1:
            return np.zeros(values.shape[1], bool)
        explained = ((design @ fitted) ** 2).sum(axis=0) / ((ranks**2).sum(axis=0) + 1e-300)
        p_values = special.betainc(within / 2, between / 2, (1 - explained).clip(0, 1))
        return (p_values * values.shape[1] < chance) & (np.ptp(gaps, axis=0) > least)

    def kinds_differ(self, column: Any) -> bool:
        kinds = pd.Series(column).value_counts().index[:MOST_KINDS]
        return bool(self.differ(column[:, None] == kinds.to_numpy()[1:], RARE).any())

    def typical(self, column: Any, unit: str = "") -> str:
        """Give each arm's commonest text, or its median; or its mean, if the medians all agree."""
        groups = {name: column[self.arm == arm] for arm, name in enumerate(self.names)}
        if column.dtype.kind == "U":
            texts = {name: _commonest(own) for name, own in groups.items() if len(own)}
        else:
            groups = {name: own for name, own in groups.items() if np.isfinite(own).any()}
            for average in np.nanmedian, np.nanmean:
                texts = {name: _sides(average(own, axis=0), unit) for name, own in groups.items()}
                if len(set(texts.values())) > 1:
                    break
        shown = [f"{name}: {text}" for name, text in texts.items()]
        return "; ".join(shown[:SHOWN_ARMS] + ["and so on"] * (len(shown) > SHOWN_ARMS))


def arms_of(sample: Sample, units: Ints) -> Arms:
    if len(units) > MOST_UNITS:
        units = np.random.default_rng(0).choice(units, MOST_UNITS, replace=False)
    arm, levels = sample.arm[units], sample.levels
    is_bare = sample.is_pair and str(levels[0]).lower() in ("0", "0.0", "false")
    names = list(map(str, sample.names if is_bare else levels))
    if len(levels) == 1 and sample.exposure:
        arm = (3 * pd.Series(sample.exposure[0][units, 0]).rank(pct=True).to_numpy()).clip(0, 2)
        arm, names = arm.astype(np.intp), ["low doses", "middle doses", "high doses"]
    return Arms(sample.rows.kept[units], arm, names, sample.grouping.take(units))


def _means(codes: Ints, table: Any) -> Any:
    return sum_by(codes, table) / np.bincount(codes)[:, None]


def _commonest(texts: Any) -> str:
    kinds, counts = np.unique(texts, return_counts=True)
    share = f" in {counts.max():,} of {len(texts):,}" * (len(kinds) > 1)
    return f"{kinds[counts.argmax()] or 'not stated'}{share}"


def _sides(values: Any, unit: str) -> str:
    numbers = (f"{x:,.0f}" if abs(x) >= 1000 else f"{x:.3g}" for x in np.atleast_1d(values))
    return f"{' × '.join(numbers)} {unit}".rstrip()
