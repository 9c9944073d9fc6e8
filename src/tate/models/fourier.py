"""The paper's outcome model."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.utils.validation import check_is_fitted, validate_data

from tate.inputs.arrays import Floats
from tate.inputs.sample import check_count


class FourierRegression(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Linear regression of the curves' Fourier coefficients on numeric covariates.

    Parameters
    ----------
    n_basis : int
        The constant, then pairs of a sine and a cosine whose longest period is the grid's span.
        An even number is rounded up, so that no pair is split.
    grid : array, optional
        The curves' grid. `tate.estimate` fills it in; otherwise it is taken as evenly spaced.

    Examples
    --------
    >>> import numpy as np, tate
    >>> x, wave = np.arange(4.0)[:, None], np.sin(np.linspace(0, 2 * np.pi, 9))
    >>> model = tate.FourierRegression(n_basis=3).fit(x, x * wave)
    >>> np.allclose(model.predict([[10.0]]), 10 * wave)
    True
    """

    def __init__(self, n_basis: int = 11, *, grid: ArrayLike | None = None) -> None:
        self.n_basis = n_basis
        self.grid = grid

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to curves `y` of shape (n, T)."""
        pairs = check_count(self.n_basis, "n_basis", 1) // 2
        X, targets = validate_data(self, X, y, multi_output=True, y_numeric=True)
        curves = targets.reshape(len(targets), -1)
        size = curves.shape[1]
        grid = np.arange(size) if self.grid is None else np.asarray(self.grid, dtype=float)
        if grid.shape != (size,):
            raise ValueError(f"grid has shape {grid.shape}, but the curves have {size} points")
        phase = 2 * np.pi * (grid - grid[0]) / (np.ptp(grid) or 1)
        angles = np.arange(1, pairs + 1)[:, None] * phase
        basis = np.vstack([np.ones(size), np.sin(angles), np.cos(angles)])
        coefficients = curves @ np.linalg.pinv(basis, rtol=1e-10)
        self.regression_ = LinearRegression().fit(X, coefficients, sample_weight)
        self.basis_ = basis if targets.ndim == 2 else basis[:, 0]
        return self

    def predict(self, X: Any) -> Floats:
        """Return the expected curves."""
        check_is_fitted(self)
        return self.regression_.predict(validate_data(self, X, reset=False)) @ self.basis_
