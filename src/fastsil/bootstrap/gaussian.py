"""Gaussian multipliers: ξᵀC is exactly N(0, CᵀC), so any factor of CᵀC may stand in for C."""

import numpy as np

from fastsil.bootstrap.centred import Centred
from fastsil.core.bars import Floats

BLOCK_NUMBERS = 1 << 20


def gaussian_sup(centred: Centred, n_draws: int, rng: "np.random.Generator") -> Floats:
    if centred.n_units <= 2 * centred.n_points:  # C is then about as small as its factor
        factor = np.concatenate([block.copy() for block in centred.blocks()])
    else:
        gram = np.zeros((centred.n_points, centred.n_points))
        for block in centred.blocks():
            gram += block.T @ block
        factor = square_root(gram)
    return sup_of_factor(factor, n_draws, rng)


def sup_of_factor(factor: Floats, n_draws: int, rng: "np.random.Generator") -> Floats:
    draws = np.empty(n_draws)
    step = max(1, BLOCK_NUMBERS // max(factor.shape))
    for start in range(0, n_draws, step):
        normals = rng.standard_normal((min(step, n_draws - start), len(factor)))
        draws[start : start + step] = np.abs(normals @ factor).max(axis=1)
    return draws


def square_root(gram: Floats) -> Floats:
    """Return the symmetric root, which unlike eigenvectors does not flip with rounding.

    Cholesky would fail: curves that vanish or move together make the matrix singular.
    """
    eigenvalues, vectors = np.linalg.eigh(gram)
    real = eigenvalues > eigenvalues[-1] * len(gram) * np.finfo(np.float64).eps
    return (vectors[:, real] * np.sqrt(eigenvalues[real])) @ vectors[:, real].T
