"""Simulated studies of networks that are seen at several visits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import fastsil as fs
from tate.datasets.designs import RELIEF, SETTINGS, networks
from tate.datasets.two_arms import draw_units
from tate.inputs.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class VisitDataset:
    """A simulated study with a row for each subject and visit that took place.

    Attributes
    ----------
    outcomes : list of fastsil.Graph
    treatment, subjects, visits : ndarray
    covariates : DataFrame
    filtration, summary, grid
        Arguments of `fastsil.compute_curves` that suit these outcomes.
    """

    treatment: Ints
    covariates: pd.DataFrame
    subjects: Ints
    visits: Ints
    filtration: Any
    summary: Any
    grid: Floats
    _burdens: Floats  # by subject and visit: as they were, if never treated, and if always
    _seeds: Ints

    @cached_property
    def outcomes(self) -> list[fs.Graph]:
        return networks(self._burdens[0, self.subjects, self.visits], self._seeds[self.subjects])

    def true_effect(self) -> Floats:
        """Return the effect of always against never treating, of shape (visits, channels, T).

        It is that on all these subjects, as if none had dropped out.
        """
        _, n, count = self._burdens.shape
        graphs = networks(self._burdens[1:].ravel(), np.tile(self._seeds.repeat(count), 2))
        curves = fs.compute_curves(graphs, self.filtration, self.summary, self.grid, progress=False)
        never, always = curves.values.reshape(2, n, count, *curves.values.shape[1:]).mean(axis=1)
        return np.asarray(always - never)

    def __repr__(self) -> str:
        return f"VisitDataset({len(self._seeds)} subjects, {len(self.visits)} rows)"


def make_dropout(n: int = 400, *, effect: float = 1.0, random_state: Any = None) -> VisitDataset:
    """Simulate a fixed treatment that acts from the second of four visits, and dropout.

    About 30 % of the subjects leave: above all controls whose last network had many loops. The
    arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_dropout(30, random_state=0).true_effect().shape
    (4, 1, 100)
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    arm, seeds = (rng.random(n) < special.expit(risk)) * 1, rng.integers(2**31, size=n)
    never = 0.25 + 0.7 * special.expit(risk[:, None] + rng.normal(0, 0.6, (n, 4)).cumsum(axis=1))
    always = never - RELIEF * effect * np.arange(4) / 2
    burdens, seen = np.where(arm[:, None], always, never), np.ones((n, 4), bool)
    for visit in 1, 2, 3:
        loops = np.array([len(each.edges) - 29 for each in networks(burdens[:, visit - 1], seeds)])
        leaves = rng.random(n) < special.expit(np.where(arm, -2.7, 0.35 * (loops - 15) - 1.8))
        seen[:, visit] = seen[:, visit - 1] & ~leaves
    subjects, visits = seen.nonzero()
    given = arm[subjects], covariates.iloc[subjects].reset_index(drop=True), subjects, visits
    return VisitDataset(*given, *SETTINGS, np.array([burdens, never, always]), seeds)


def make_switching(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> VisitDataset:
    """Simulate three visits, at each of which subjects with a high ``severity`` are treated more.

    Treatment lowers the burden, and the severity at the next visit. So severity is both a
    confounder and an effect. The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_switching(30, random_state=0)
    VisitDataset(30 subjects, 90 rows)
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    frailty, given, severity = rng.normal(size=n), np.zeros((n, 3), np.intp), np.zeros((n, 3))
    severity[:, 0] = covariates["severity"]
    for visit in range(3):
        habit = 1.2 * (2 * given[:, visit - 1] - 1) * (visit > 0)
        if visit:
            moved = 0.5 * frailty - 0.8 * given[:, visit - 1] + rng.normal(0, 0.5, n)
            severity[:, visit] = (0.5 * severity[:, visit - 1] + moved).round(2)
        given[:, visit] = rng.random(n) < special.expit(0.7 * severity[:, visit] + habit)
    never = 0.25 + 0.7 * special.expit((risk + frailty)[:, None] + rng.normal(0, 0.3, (n, 3)))
    doses = np.array([given, 0 * given, 0 * given + 1]).cumsum(axis=2)
    subjects, visits = np.divmod(np.arange(3 * n), 3)
    table = covariates.iloc[subjects].reset_index(drop=True).assign(severity=severity.ravel())
    hidden = never - RELIEF * effect * doses / 2, rng.integers(2**31, size=n)
    return VisitDataset(given.ravel(), table, subjects, visits, *SETTINGS, *hidden)
