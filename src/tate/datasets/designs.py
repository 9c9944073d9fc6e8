"""Simulated studies with several arms, a dose, a baseline, an instrument or missing outcomes.

Each unit is a network whose loops grow in number with its burden of illness. Treatment lowers the
burden, and the same network is known at every burden.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import fastsil as fs
from tate.datasets.two_arms import draw_network, draw_units
from tate.inputs.arrays import Bools, Floats, Ints

ARMS = {"placebo": 0.0, "low": 1.0, "high": 2.0}  # as doses
RELIEF = 0.1  # by how much a dose of 1 lowers the burden, which runs from 0 to 1
SETTINGS = fs.GraphSublevel(degrees=(1,)), fs.Betti(), np.linspace(0, 1, 100)


@dataclass(frozen=True, eq=False, repr=False)
class DesignDataset:
    """A simulated study of networks, whose outcome under any treatment is known.

    Attributes
    ----------
    outcomes : list of fastsil.Graph
    treatment : ndarray
        The arm or the dose.
    covariates : DataFrame
    filtration, summary, grid
        Arguments of `fastsil.compute_curves` that suit these outcomes.
    baseline : list of fastsil.Graph, or None
    instrument, compliers : ndarray or None
        What each unit was assigned, and whether it would take whatever it was assigned.
    observed : ndarray or None
        Whether a real study would have each unit's outcome.
    """

    treatment: Any
    covariates: pd.DataFrame
    filtration: Any
    summary: Any
    grid: Floats
    _burden: Floats
    _seeds: Ints
    _effect: Any  # a number, or one for each unit
    baseline: list[fs.Graph] | None = None
    instrument: Ints | None = None
    compliers: Bools | None = None
    observed: Bools | None = None

    @cached_property
    def outcomes(self) -> list[fs.Graph]:
        return self._under(self.treatment)

    def true_effect(self, treatment: Any = 1, reference: Any = 0, among: Any = None) -> Floats:
        """Return the mean effect of one arm or dose against another, of shape (channels, T).

        It is that on these units, on the compliers, or on those that `among` marks.
        """
        settings = self.filtration, self.summary, self.grid
        first, second = (
            fs.compute_curves(self._under([level] * len(self._seeds)), *settings, progress=False)
            for level in (treatment, reference)
        )
        weights = self.compliers if among is None else among
        return np.average(first.values - second.values, axis=0, weights=weights)

    def __repr__(self) -> str:
        return f"DesignDataset({len(self.treatment)} units)"

    def _under(self, treatment: Any) -> list[fs.Graph]:
        doses = np.array([ARMS.get(level, level) for level in treatment], dtype=np.float64)
        return networks(self._burden - RELIEF * self._effect * doses, self._seeds)


def make_arms(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> DesignDataset:
    """Simulate the arms "placebo", "low" and "high", of which sicker units get the stronger ones.

    The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_arms(30, random_state=0).true_effect("high", "placebo").shape
    (1, 100)
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    leaning = 0.5 * risk[:, None] * list(ARMS.values()) + rng.gumbel(size=(n, len(ARMS)))
    arm = np.array(list(ARMS))[leaning.argmax(axis=1)]
    return _study(arm, covariates, risk, effect, rng)


def make_doses(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> DesignDataset:
    """Simulate doses from 0 to 2, which are higher for sicker units.

    The summary is the Euler curve, on which each unit of dose has the same effect for everyone.
    The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_doses(30, random_state=0).true_effect(1.5, 0.5).shape
    (1, 100)
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    dose = (2 * special.expit(risk + rng.normal(0, 1.2, n))).round(2)
    study = _study(dose, covariates, risk, effect, rng)
    return replace(study, filtration=fs.GraphSublevel(), summary=fs.Euler())


def make_follow_up(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> DesignDataset:
    """Simulate units that are seen before and after, and treated more often if they had many loops.

    The covariates alone do not remove this confounding; with the `baseline` they do. The arguments
    are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> len(tate.datasets.make_follow_up(30, random_state=0).baseline)
    30
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    study = _study(None, covariates, risk + rng.normal(size=n), effect, rng)
    before = networks(study._burden, study._seeds)
    loops = np.array([len(network.edges) - 29 for network in before])
    treatment = (rng.random(n) < special.expit(0.12 * (loops - 15) + 0.3 * risk)).astype(np.intp)
    later = study._burden + rng.normal(0, 0.05, n)
    return replace(study, treatment=treatment, baseline=before, _burden=later)


def make_noncompliance(
    n: int = 600, *, effect: float = 1.0, random_state: Any = None
) -> DesignDataset:
    """Simulate a trial whose `instrument` is a fair coin, which about 60 % of the units obey.

    Those who feel worst take the treatment anyway, and those who feel best refuse it. No covariate
    tells how they feel. The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> data = tate.datasets.make_noncompliance(30, random_state=0)
    >>> print((data.treatment == data.instrument)[data.compliers].all())
    True
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    feeling, assigned = rng.normal(size=n), rng.integers(2, size=n)
    compliers = np.abs(feeling) < 0.85
    study = _study(
        np.where(compliers, assigned, feeling > 0), covariates, risk + feeling, effect, rng
    )
    return replace(study, instrument=assigned, compliers=compliers)


def make_gradient(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> DesignDataset:
    """Simulate a treatment whose effect grows with ``age``, for `tate.Effect.along`.

    The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> data = tate.datasets.make_gradient(30, random_state=0)
    >>> data.true_effect(among=data.covariates["age"] > 60).shape
    (1, 100)
    """
    rng, covariates, risk = draw_units(n, effect, random_state)
    treatment = (rng.random(n) < special.expit(0.7 * risk)).astype(np.intp)
    strength = 2.5 * effect * special.expit((covariates["age"].to_numpy() - 60) / 4)
    return _study(treatment, covariates, risk, strength, rng)


def make_missing(n: int = 600, *, effect: float = 1.0, random_state: Any = None) -> DesignDataset:
    """Simulate the study of `make_gradient`, with about 30 % of the outcomes not `observed`.

    The old lose theirs most often, and gain most from treatment. So those that are left understate
    the effect. The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_missing(30, random_state=0).observed.shape
    (30,)
    """
    rng = np.random.default_rng(random_state)
    study = make_gradient(n, effect=effect, random_state=rng)
    leaning = (study.covariates["age"].to_numpy() - 60) / 10 + 0.6 * study.treatment - 1.3
    return replace(study, observed=rng.random(n) > special.expit(leaning))


def _study(
    treatment: Any, covariates: pd.DataFrame, risk: Floats, effect: Any, rng: np.random.Generator
) -> DesignDataset:
    burden, seeds = 0.25 + 0.7 * special.expit(risk), rng.integers(2**31, size=len(risk))
    return DesignDataset(treatment, covariates, *SETTINGS, burden, seeds, effect)


def networks(burdens: Floats, seeds: Ints) -> list[fs.Graph]:
    pairs = zip(burdens[:, None], seeds, strict=True)
    return [draw_network(burden, np.random.default_rng(seed))[0] for burden, seed in pairs]
