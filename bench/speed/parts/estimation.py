"""Time and memory of `tate.estimate` with its band, at 100 grid points, and beside DoubleML."""

import multiprocessing
import resource
import sys
import time
import warnings
from argparse import Namespace

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import PredefinedSplit

import tate
from bench.calibration.designs import SHIFT, Design
from bench.calibration.pools import orbit_pool
from bench.timing import pinned, race
from tate.inputs.features import Encoder
from tate.models.adaptive import fit_chances
from tate.models.outcome import Regression
from tate.models.terms import Evaluator


class DefaultClassifier(ClassifierMixin, BaseEstimator):
    """The default propensity model, in the form that DoubleML takes."""

    def fit(self, X, y):
        self.classes_, self.encode_ = np.array([0, 1]), Encoder(X, [False] * X.shape[1])
        self.fit_ = fit_chances(self.encode_(X), y == 1, np.ones(len(y)), None)
        return self

    def predict_proba(self, X):
        chance = self.fit_(self.encode_(X))
        return np.column_stack([1 - chance, chance])

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


class DefaultRegressor(RegressorMixin, BaseEstimator):
    """The default outcome model, for one arm and one grid point."""

    def fit(self, X, y):
        self.encode_ = Encoder(X, [False] * X.shape[1])
        (self.fit_,) = Regression(self.encode_(X), np.ones(len(y)), None, None).each(
            [y[:, None].copy()]
        )
        return self

    def predict(self, X):
        return self.fit_(Evaluator(self.encode_(X)))[:, 0]


def draw(pool: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    study = Design("linear", n).draw(np.random.default_rng(0))
    return study.curves(pool, SHIFT), study.treatment, study.covariates


def beside_doubleml(pool: np.ndarray, name: str, ours: dict, regressor, classifier) -> tuple:
    import doubleml

    curves, treatment, covariates = draw(pool, 1000)
    folds, theirs = np.arange(1000) % 5, []
    start = time.perf_counter()
    for values in curves.T:
        data = doubleml.DoubleMLData.from_arrays(covariates, values, treatment)
        model = doubleml.DoubleMLIRM(data, regressor, classifier, draw_sample_splitting=False)
        theirs.append(
            model.set_sample_splitting(list(PredefinedSplit(folds).split())).fit().coef[0]
        )
    peer = time.perf_counter() - start

    def with_band() -> tate.Effect:
        effect = tate.estimate(curves, treatment, covariates, folds=folds, n_jobs=1, **ours)
        effect.band()
        return effect

    effect, (seconds,) = with_band(), race(with_band)
    gap = np.abs(effect.estimate[0] - theirs).max() / effect.std_error.max()
    # The default outcome model sees whole curves and both arms here, so it cannot agree exactly.
    if gap > (1e-6 if ours else 1):
        raise SystemExit(f"{name}: the estimates differ by {gap:.2g} standard errors")
    work = f"estimate and band, {name} learners"
    return work, seconds, "DoubleML", peer, f"within {gap:.1g} standard errors"


def grow(pool: np.ndarray, n: int) -> tuple[float, str]:
    warnings.simplefilter("ignore", tate.EstimationWarning)
    tate.estimate(*draw(pool, 200)).band()
    curves, treatment, covariates = draw(pool, n)
    with pinned(1):
        start = time.perf_counter()
        effect = tate.estimate(curves, treatment, covariates, random_state=0, n_jobs=1)
        effect.band()
        seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    return (
        seconds,
        f"the process peaks at {peak:.2f} GB, for {curves.nbytes / 1e9:.2f} GB of curves",
    )


def run(options: Namespace) -> None:
    pool = orbit_pool(300)
    if options.only in "DoubleML":
        # DoubleML refuses a point where all curves are 0, so keep to where most are not.
        used = np.flatnonzero((pool > 0).mean(axis=0) > 0.5)
        grid = np.linspace(used[0], used[-1], 100)
        dense = np.array([np.interp(grid, used, curve[used]) for curve in pool])
        add = options.results.add
        linear = {"outcome_model": LinearRegression(), "propensity": LogisticRegression()}
        with pinned(1):
            add(*beside_doubleml(dense, "default", {}, DefaultRegressor(), DefaultClassifier()))
            add(*beside_doubleml(dense, "linear and logistic", linear, *linear.values()))
    if options.only in "growth":
        for n in (10_000, 100_000, 1_000_000):
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                seconds, note = fresh.apply(grow, (pool, n))
            options.results.add(f"estimate and band, {n:,} units", seconds, note=note)
