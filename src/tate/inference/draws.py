"""Draws of the largest error, in each channel and over all, by the multiplier bootstrap.

A draw is max_t |Σᵢ ξᵢ (φᵢ(t) - mean φ(t))|, with the influence values φ scaled at each point
(Chernozhukov, Chetverikov and Kato, 2013). The three ways to make it differ only in their cost.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

import fastsil as fs
from fastsil.bootstrap.gaussian import square_root, sup_of_factor
from tate.inference.influence import Contrast
from tate.inputs.arrays import MANY_CHANNELS, Floats, chunks, divide, zeros

MOST_HELD = 2**23  # influence values
MOST_COLUMNS = 2048  # of a covariance matrix
BLOCK_MULTIPLIERS, BLOCK_SUMS = 2**24, 2**19


@dataclass(frozen=True, eq=False)
class Draws:
    """`spread`, of shape (channels, contrasts × T), is the standard deviation of a draw's sums."""

    contrasts: tuple[Contrast, ...]
    spread: Floats
    n_draws: int
    multiplier: Any
    seed: int

    @cached_property
    def each(self) -> Floats:
        """Of shape (channels, n_draws)."""
        if self._is_held:
            return np.array([self._of_values(own) for own in self._values().swapaxes(0, 1)])
        if not self._is_tall:
            return self._in_one_pass()
        blocks = self._covariance.reshape(2 * self.spread.shape)
        return np.array([self._of_covariance(blocks[c, :, c]) for c in range(len(blocks))])

    @cached_property
    def joint(self) -> Floats:
        if self._is_held:
            return self._of_values(self._values().reshape(self._n_rows, -1))
        return self._of_covariance(self._covariance) if self._is_tall else self.each.max(axis=0)

    @property
    def _n_rows(self) -> int:
        return self.contrasts[0].n_rows

    @property
    def _is_held(self) -> bool:
        is_small = len(self.spread) < MANY_CHANNELS and self._n_rows * self.spread.size <= MOST_HELD
        return is_small or self.multiplier != "gaussian"

    @property
    def _is_tall(self) -> bool:
        return self.spread.size <= MOST_COLUMNS and self._n_rows > 2 * self.spread.size

    def _block(self, rows: slice) -> Floats:
        return np.concatenate([_standardised(c, c.influence(rows)) for c in self.contrasts], axis=2)

    def _stretch(self, sums: Floats, squares: Floats, spread: Floats) -> Floats:
        """Centring the rows must not take back what their leverage added."""
        return divide(spread, np.sqrt(np.maximum(squares - sums**2 / self._n_rows, 0)))

    # All influence values at once

    def _values(self) -> Floats:
        values: Floats = zeros((self._n_rows, *self.spread.shape), self.contrasts[0].plus[0].scores)
        for rows in chunks(self._n_rows, self.spread.size):
            values[rows] = self._block(rows)
        squares = np.einsum("ict,ict->ct", values, values)
        values *= self._stretch(values.sum(axis=0), squares, self.spread) * np.sqrt(self._n_rows)
        return values

    def _of_values(self, values: Floats) -> Floats:
        options = {"multiplier": self.multiplier, "random_state": self.seed}
        return fs.bootstrap_sup(values, self.n_draws, **options)

    # Many rows: Gaussian sums depend on them only through their covariance

    @cached_property
    def _covariance(self) -> Floats:
        size = self.spread.size
        sums, products = np.zeros(size), np.zeros((size, size))
        for rows in chunks(self._n_rows, min(size, 512)):
            values = self._block(rows).reshape(-1, size)
            sums += values.sum(axis=0)
            products += values.T @ values
        stretch = self._stretch(sums, products.diagonal(), self.spread.ravel())
        return (products - np.outer(sums, sums) / self._n_rows) * np.outer(stretch, stretch)

    def _of_covariance(self, covariance: Floats) -> Floats:
        return sup_of_factor(
            square_root(covariance), self.n_draws, np.random.default_rng(self.seed)
        )

    # Many columns: one product in single precision, whose rounding is far below the draws' noise

    def _in_one_pass(self) -> Floats:
        rng, largest = np.random.default_rng(self.seed), np.zeros((len(self.spread), self.n_draws))
        step = min(self.n_draws, max(32, BLOCK_MULTIPLIERS // self._n_rows))
        n_points, singles = self.contrasts[0].value.shape[1], lru_cache(1)(self._singles)
        width = max(1, BLOCK_SUMS // step // n_points)
        for start in range(0, self.n_draws, step):
            drawn = largest[:, start : start + step]
            multipliers = np.empty((self._n_rows + 1, drawn.shape[1]), np.float32)
            for part in chunks(drawn.shape[1], self._n_rows):
                block = multipliers[:-1, part].T
                block[:] = rng.standard_normal(block.shape)
            multipliers[-1] = multipliers[:-1].sum(axis=0)
            for place, contrast in enumerate(self.contrasts):
                rows, values = contrast.rows, singles(place)
                taken = (
                    multipliers if len(rows) == self._n_rows else multipliers[np.append(rows, -1)]
                )
                for first in range(0, len(drawn), width):
                    channels = slice(first, first + width)
                    sums = values[:, channels].reshape(len(values), -1).T @ taken
                    sums = np.abs(sums, out=sums).reshape(-1, n_points, drawn.shape[1])
                    np.maximum(drawn[channels], sums.max(axis=1), out=drawn[channels])
        return largest

    def _singles(self, place: int) -> Any:
        """Return a contrast's rows that are not 0, and a last one that takes out their mean."""
        contrast = self.contrasts[place]
        spread = self.spread.reshape(len(self.spread), len(self.contrasts), -1)[:, place]
        rows = zeros((len(contrast.rows) + 1, *spread.shape), contrast.plus[0].scores, np.float32)
        (sums, squares), done = np.zeros((2, *spread.shape)), 0
        for _, values in contrast.blocks():
            rows[done : done + len(values)] = _standardised(contrast, values)
            sums += values.sum(axis=0)
            squares += np.einsum("ict,ict->ct", values, values)
            done += len(values)
        rows[-1] = -sums / self._n_rows
        rows *= self._stretch(sums, squares, spread).astype(np.float32)
        return rows


def _standardised(contrast: Contrast, influence: Floats) -> Floats:
    influence *= divide(np.ones(1), contrast.std_error)
    return influence
