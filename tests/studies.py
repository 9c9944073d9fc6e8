from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import expit


class Study(NamedTuple):
    curves: np.ndarray
    treatment: np.ndarray
    covariates: np.ndarray


@pytest.fixture
def simulate():
    """Confounded curves of 12 points. The effect is `effect` times a bump of height about 1."""

    def draw(n=300, effect=0.5, seed=0, risk=lambda x: 0.7 * x[:, 0], p=3):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(n, p))
        treatment = (rng.random(n) < expit(risk(x))).astype(int)
        height = 2 + risk(x) + effect * treatment + rng.normal(0, 0.5, n)
        bump = np.sin(np.linspace(0.2, 2.9, 12))
        return Study(height[:, None] * bump + rng.normal(0, 0.1, (n, 12)), treatment, x)

    return draw


@pytest.fixture
def study(simulate):
    return simulate()
