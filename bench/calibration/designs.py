"""Simulated studies with real curves as outcomes.

A unit's risk, a function of its covariates, raises both its log odds of treatment and a latent
score. The score's rank picks the unit's curve from a sorted pool, and treatment shifts the score.
So the curves keep their real noise, and their mean is no simple function of the covariates.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.special import expit, ndtr

SHIFT = 0.4  # of the latent score under treatment, where there is an effect

# Each has mean near 0 and variance near 1.
RISKS = {
    "linear": lambda x: (x[0] + x[1] - x[2]) / 1.73,
    "interacting": lambda x: 0.9 * x[0] * x[1] + 0.45 * x[2],
    "threshold": lambda x: 1.5 * ((x[0] > 0.4) * 1 + ((x[1] > -0.3) & (x[2] < 0.6)) - 0.79),
    "wavy": lambda x: np.sin(2 * x[0]) + 1.2 * (np.abs(x[1]) - 0.8),
    "checkerboard": lambda x: np.sign(x[0] * x[1]),
    "dense": lambda x: x[5:].sum(axis=0) / np.sqrt(len(x) - 5),
}


@dataclass(frozen=True)
class Study:
    covariates: np.ndarray
    treatment: np.ndarray
    propensity: np.ndarray
    score: np.ndarray
    response: np.ndarray
    clusters: np.ndarray | None
    weights: np.ndarray | None

    def ranks(self, shift: float, arm: np.ndarray | int) -> np.ndarray:
        return ndtr(self.score + shift * self.response * arm) * (1 - 1e-12)

    def curves(self, pool: np.ndarray, shift: float) -> np.ndarray:
        return pool[(self.ranks(shift, self.treatment) * len(pool)).astype(int)]


@dataclass(frozen=True)
class Design:
    risk: str
    n: int
    strength: float = 0.8  # log odds of treatment for each unit of risk; 0 is a randomised study
    offset: float = 0  # log odds of treatment at no risk
    n_covariates: int = 5
    cluster_size: int = 1
    weighted: bool = False
    estimand: str = "ate"
    repeats: int = 1
    miscoded: float = 0  # the share of the first covariate that reads 9999
    side_terms: bool = True  # a covariate for the outcome alone, and one for the treatment alone

    def draw(self, rng: np.random.Generator) -> Study:
        """Draw a study. A cluster shares its treatment, most covariates and half its noise."""
        n = self.n * (6 if self.weighted else 1)
        clusters = np.arange(n) // self.cluster_size
        count = clusters[-1] + 1
        x = rng.normal(size=(self.n_covariates, count))[:, clusters]
        x[3] = rng.normal(size=n)
        noise = (rng.normal(size=count)[clusters] + rng.normal(size=n)) / np.sqrt(2)
        risk = RISKS[self.risk](x)
        propensity = expit(self.offset + self.strength * (risk + 0.3 * self.side_terms * x[4]))
        treatment = (rng.random(count)[clusters] < propensity).astype(int)
        score = 0.6 * risk + 0.3 * self.side_terms * x[3] + 0.75 * noise
        response = 1 + 0.5 * np.tanh(risk)  # so that the effect on the treated differs

        units, weights = np.arange(n), None
        if self.weighted:
            # Selection also depends on what the covariates do not show.
            chance = 0.2 + 0.8 * expit(risk + noise * (2 * treatment - 1))
            units = np.flatnonzero(rng.random(n) < chance)[: self.n]
            weights = 1 / chance[units]
        if self.miscoded:
            x[0, rng.random(n) < self.miscoded] = 9999
        columns = (values[units] for values in (x.T, treatment, propensity, score, response))
        return Study(*columns, clusters if self.cluster_size > 1 else None, weights)

    def means(self, pool: np.ndarray, shift: float) -> np.ndarray:
        """The population's mean curves under control and treatment, from four million units."""
        return _rank_shares(self, shift, len(pool)) @ pool

    def truth(self, pool: np.ndarray, shift: float) -> np.ndarray:
        control, treated = _rank_shares(self, shift, len(pool))
        return (treated - control) @ pool


@cache
def _rank_shares(design: Design, shift: float, size: int) -> np.ndarray:
    population = replace(design, n=200_000, cluster_size=1, weighted=False)
    rng, shares = np.random.default_rng(0), np.zeros((2, size))
    for _ in range(20):
        study = population.draw(rng)
        mass = study.propensity if design.estimand == "att" else None
        for arm in (0, 1):
            shares[arm] += np.bincount((study.ranks(shift, arm) * size).astype(int), mass, size)
    return shares / shares[0].sum()


def _four_kinds(n: int) -> dict[str, Design]:
    designs = {"randomised": Design("linear", n, strength=0)}
    designs |= {risk: Design(risk, n) for risk in ("linear", "interacting", "threshold")}
    return {f"{name}, n = {n:,}": design for name, design in designs.items()}


CHIEF_DESIGNS = {
    **_four_kinds(500),
    **_four_kinds(2000),
    "100 clusters of 5, linear": Design("linear", 500, cluster_size=5),
    "weights, interacting, n = 500": Design("interacting", 500, weighted=True),
    "on the treated, threshold, n = 500": Design("threshold", 500, estimand="att"),
    "3 repeats, interacting, n = 500": Design("interacting", 500, repeats=3),
}
HARD_DESIGNS = {
    **_four_kinds(100),
    "linear, n = 40": Design("linear", 40),
    "1 % of a confounder coded 9999, n = 500": Design("linear", 500, miscoded=0.01),
    "poor overlap, linear, n = 500": Design("linear", 500, strength=2.5),
    "one in six treated, linear, n = 500": Design("linear", 500, offset=-1.8),
    "wavy, n = 500": Design("wavy", 500),
    "checkerboard, n = 500": Design("checkerboard", 500),
    "20 weak confounders, n = 500": Design("dense", 500, n_covariates=25),
}
