"""Simulated studies of images, point clouds and graphs, with a treated and a control arm."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import fastsil as fs
from tate.inputs.arrays import Floats, Ints
from tate.inputs.sample import check_count


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A simulated study, with the potential outcomes that a real one never shows.

    Attributes
    ----------
    outcomes : array or list
        What each unit shows under the treatment that it received.
    treatment : ndarray of 0 and 1
    covariates : DataFrame
        ``age``, ``severity`` and ``site`` (text). They hold all the confounding.
    propensity : ndarray
        The true chance of treatment.
    outcomes_treated, outcomes_control : array or list
        What each unit would show in either arm.
    filtration, summary, grid
        Arguments of `fastsil.compute_curves` that suit these outcomes.
    """

    outcomes: Any
    treatment: Ints
    covariates: pd.DataFrame
    propensity: Floats
    outcomes_treated: Any
    outcomes_control: Any
    filtration: Any
    summary: Any
    grid: Floats

    def true_effect(
        self, filtration: Any = None, summary: Any = None, grid: Any = None, regions: Any = None
    ) -> Floats:
        """Return the mean effect on these units, of shape (channels, T).

        An argument that is left out is the data set's own. `regions` is that of
        `fastsil.compute_curves`.
        """
        settings = (
            self.filtration if filtration is None else filtration,
            self.summary if summary is None else summary,
            self.grid if grid is None else grid,
        )
        treated, control = (
            fs.compute_curves(outcomes, *settings, regions=regions, progress=False).values
            for outcomes in (self.outcomes_treated, self.outcomes_control)
        )
        return np.asarray(treated.mean(axis=0) - control.mean(axis=0))

    def __repr__(self) -> str:
        return f"Dataset({len(self.treatment)} units, {self.treatment.sum()} of them treated)"


def make_images(n: int = 300, *, effect: float = 1.0, random_state: Any = None) -> Dataset:
    """Simulate 48 x 48 8-bit images of dark spots. Illness deepens them, and treatment fades them.

    Parameters
    ----------
    n : int
        The number of units.
    effect : float
        The treatment's strength. At 0 both potential outcomes are the same.
    random_state : int or numpy Generator, optional

    Examples
    --------
    >>> import tate
    >>> data = tate.datasets.make_images(20, random_state=0)
    >>> data.outcomes.shape, data.true_effect().shape
    ((20, 48, 48), (1, 100))
    """
    settings = fs.Cubical(), fs.Silhouette(), np.linspace(0, 255, 100)
    return _simulate(_spots, np.stack, settings, n, effect, random_state)


def make_local_change(n: int = 300, *, effect: float = 1.0, random_state: Any = None) -> Dataset:
    """Simulate the images of `make_images`, in which treatment fades one spot of the nine.

    With ``regions=16`` it lies in the tile (1, 2). The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> truth = tate.datasets.make_local_change(20, random_state=0).true_effect(regions=16)
    >>> truth.any(axis=1).nonzero()[0].tolist()
    [5]
    """
    settings = fs.Cubical(), fs.Betti(), np.linspace(0, 255, 100)
    return _simulate(_one_spot, np.stack, settings, n, effect, random_state)


def make_point_clouds(n: int = 300, *, effect: float = 1.0, random_state: Any = None) -> Dataset:
    """Simulate 80 points near a circle. Illness widens the loop, and treatment narrows it.

    The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_point_clouds(20, random_state=0).outcomes.shape
    (20, 80, 2)
    """
    settings = fs.Alpha(degrees=(1,)), fs.Silhouette(), np.linspace(0, 1.5, 100)
    return _simulate(_loop, np.stack, settings, n, effect, random_state)


def make_graphs(n: int = 300, *, effect: float = 1.0, random_state: Any = None) -> Dataset:
    """Simulate trees of 30 nodes with extra edges. Illness adds loops, and treatment cuts them.

    The arguments are those of `make_images`.

    Examples
    --------
    >>> import tate
    >>> tate.datasets.make_graphs(20, random_state=0).true_effect().shape
    (2, 100)
    """
    settings = fs.GraphSublevel(), fs.Betti(), np.linspace(0, 1, 100)
    return _simulate(draw_network, list, settings, n, effect, random_state)


def draw_units(
    n: int, effect: float, random_state: Any
) -> tuple[np.random.Generator, pd.DataFrame, Floats]:
    """Check the arguments, and return the generator, the covariates and the risk they carry."""
    n = check_count(n, "n", 1)
    if not isinstance(effect, numbers.Real) or not np.isfinite(effect):
        raise ValueError(f"effect must be a finite number; got {effect!r}")
    rng = np.random.default_rng(random_state)
    age, severity = rng.normal(60, 10, n).round(), rng.normal(size=n).round(2)
    site = rng.choice(["north", "south", "west"], n)
    risk = 0.05 * (age - 60) + 0.6 * severity + 0.5 * ((site == "south") - 1 / 3)
    return rng, pd.DataFrame({"age": age, "severity": severity, "site": site}), risk


def _simulate(
    draw: Callable[[Floats, np.random.Generator], list[Any]],
    collect: Callable[[Any], Any],
    settings: tuple[Any, Any, Floats],
    n: int,
    effect: float,
    random_state: Any,
) -> Dataset:
    """`draw` turns one unit's burdens, between 0 and 1, into outcomes that share their noise."""
    rng, covariates, risk = draw_units(n, effect, random_state)
    propensity = 0.1 + 0.8 * special.expit(1.4 * risk)
    treatment = (rng.random(n) < propensity).astype(np.intp)
    illness = risk + rng.normal(0, 0.25, n)
    burdens = special.expit(illness[:, None] - [0, 0.4 * effect])
    pairs = [draw(pair, rng) for pair in burdens]
    return Dataset(
        collect([pair[arm] for pair, arm in zip(pairs, treatment, strict=True)]),
        treatment,
        covariates,
        propensity,
        collect([pair[1] for pair in pairs]),
        collect([pair[0] for pair in pairs]),
        *settings,
    )


def _spots(burdens: Floats, rng: np.random.Generator) -> list[Any]:
    centres = 8 + 16 * np.indices((3, 3)).reshape(2, 9, 1) + rng.uniform(-3, 3, (2, 9, 1))
    down, across = np.exp(-((np.arange(48) - centres) ** 2) / 12)
    spots = (down * rng.uniform(0.7, 1, (9, 1))).T @ across
    tissue = rng.normal(215, 2, (48, 48))
    return [(tissue - (50 + 150 * b) * spots).clip(0, 255).astype(np.uint8) for b in burdens]


def _one_spot(burdens: Floats, rng: np.random.Generator) -> list[Any]:
    plain, faded = _spots(burdens, rng)
    changed = plain.copy()
    changed[16:32, 32:] = faded[16:32, 32:]
    return [plain, changed]


def _loop(burdens: Floats, rng: np.random.Generator) -> list[Any]:
    angles, noise = rng.uniform(0, 2 * np.pi, 80), rng.normal(0, 0.05, (80, 2))
    return [(0.5 + b) * np.column_stack([np.cos(angles), np.sin(angles)]) + noise for b in burdens]


def draw_network(burdens: Floats, rng: np.random.Generator) -> list[Any]:
    nodes = np.arange(1, 30)
    tree = np.column_stack([nodes, rng.integers(nodes)])
    extra = np.column_stack([nodes, rng.integers(nodes)])
    values, needed = rng.random(30), rng.random(29)
    is_new = extra[:, 1] != tree[:, 1]
    return [fs.Graph(values, np.vstack([tree, extra[is_new & (needed < b)]])) for b in burdens]
