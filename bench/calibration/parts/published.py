"""Published designs with one number as the outcome, beside AIPW with boosted trees."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import tate
from bench.calibration.figures import Row, percent, standard_error
from bench.calibration.study import Study

LALONDE_SEEDS = 20
LALONDE_COVARIATES = "age education black hispanic married nodegree re74 re75"


def boosted() -> dict:
    from lightgbm import LGBMClassifier, LGBMRegressor

    quiet = {"n_jobs": 1, "verbose": -1}
    return {"propensity": LGBMClassifier(**quiet), "outcome_model": LGBMRegressor(**quiet)}


MODELS = {"default": dict, "LightGBM": boosted}


def draw_kang_schafer(rng: np.random.Generator, n: int = 1000) -> tuple[np.ndarray, ...]:
    """Kang and Schafer (2007), with no effect. The models see transforms of the true covariates."""
    z = rng.normal(size=(4, n))
    treatment = rng.random(n) < expit(np.array([-1, 0.5, -0.25, -0.1]) @ z)
    outcome = 210 + np.array([27.4, 13.7, 13.7, 13.7]) @ z + rng.normal(size=n)
    seen = [
        np.exp(z[0] / 2),
        z[1] / (1 + np.exp(z[0])) + 10,
        (z[0] * z[2] / 25 + 0.6) ** 3,
        (z[1] + z[3] + 20) ** 2,
    ]
    return outcome[:, None], treatment, np.column_stack(seen)


def read_lalonde(folder: Path) -> tuple:
    """The experiment's treated, with the PSID's controls."""
    trial, survey = (pd.read_stata(folder / name) for name in ("nsw_dw.dta", "psid_controls.dta"))
    table = pd.concat([trial[trial["treat"] == 1], survey], ignore_index=True)
    return table[["re78"]], table["treat"] == 1, table[LALONDE_COVARIATES.split()]


def kang_schafer(models: dict, rng: np.random.Generator) -> dict:
    return _measure(draw_kang_schafer(rng), 0, models, rng)


def lalonde(study: tuple, models: dict, rng: np.random.Generator) -> dict:
    return _measure(study, 1794, models | {"estimand": "att"}, rng)


def _measure(study: tuple, truth: float, options: dict, rng: np.random.Generator) -> dict:
    effect = tate.estimate(*study, **options, random_state=rng, n_jobs=1)
    lower, upper = (side.item() for side in effect.band())
    numbers = {"estimate": effect.estimate.item(), "std_error": effect.std_error.item()}
    return numbers | {"covered": lower <= truth <= upper}


def run(study: Study) -> Iterator[Row]:
    for name, models in MODELS.items():
        if study.wants(title := f"LaLonde, {name}"):
            experiment = partial(lalonde, read_lalonde(study.data / "lalonde"), models())
            runs = study.cell(title, experiment, LALONDE_SEEDS)
            figures = {
                "least estimate": runs["estimate"].min(),
                "median estimate": np.median(runs["estimate"]),
                "greatest estimate": runs["estimate"].max(),
                "median standard error": np.median(runs["std_error"]),
                "bands that hold 1,794": runs["covered"].sum(),
            }
            for measure, figure in figures.items():
                yield Row(title, measure, "", LALONDE_SEEDS, f"{figure:.0f}")
        if study.wants(title := f"Kang and Schafer, {name}"):
            runs = study.cell(title, partial(kang_schafer, models()))
            errors, rms = runs["estimate"], np.sqrt(np.mean(runs["estimate"] ** 2))
            figures = {
                "bias": (errors.mean(), standard_error(errors)),
                "root mean square error": (rms, standard_error(errors**2) / (2 * rms)),
            }
            for measure, pair in figures.items():
                yield Row(title, measure, "", len(errors), *(f"{x:.2f}" for x in pair))
            yield from percent(title, "coverage", runs["covered"])
            wild = runs["std_error"] > 3 * np.median(runs["std_error"])
            yield from percent(title, "standard error over 3 medians", wild)
