"""`bootstrap_sup`."""

import math
import numbers
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastsil.bootstrap.centred import Centred
from fastsil.bootstrap.gaussian import gaussian_sup
from fastsil.bootstrap.two_point import CHANCE_OF_HIGH, two_point_sup
from fastsil.core.bars import Floats, as_floats


def bootstrap_sup(
    influence: ArrayLike,
    n_draws: int = 2000,
    *,
    multiplier: Literal["gaussian", "rademacher", "mammen"] = "gaussian",
    random_state: Any = None,
) -> Floats:
    """Draw the multiplier bootstrap's largest deviation over the grid.

    Each draw is ``max_t |Σ_i ξ_i (f_i(t) − mean f(t))| / √n``, with independent multipliers ξ of
    mean 0 and variance 1. No array of n × `n_draws` is made, nor a copy of a large input.

    Parameters
    ----------
    influence : array of shape (n, T)
        One row for each independent unit.
    n_draws : int
    multiplier : "gaussian", "rademacher" or "mammen"
        Gaussian is much the fastest for large n. The other two use a kernel that numba compiles
        on first use for large inputs, and whose draws are then accurate to about 1e-6.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional

    Returns
    -------
    ndarray of shape (n_draws,)

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> influence = np.random.default_rng(0).normal(size=(5000, 1))
    >>> draws = fs.bootstrap_sup(influence, 20_000, random_state=0)
    >>> print(f"{np.quantile(draws, 0.95):.0f}")
    2
    """
    if isinstance(n_draws, bool) or not isinstance(n_draws, numbers.Integral) or n_draws < 1:
        raise ValueError(f"n_draws must be an integer of at least 1; got {n_draws!r}")
    if multiplier not in ("gaussian", *CHANCE_OF_HIGH):
        raise ValueError(
            f'multiplier must be "gaussian", "rademacher" or "mammen"; got {multiplier!r}'
        )
    rng = _generator(random_state)
    values, largest = _check_influence(influence)
    centred = Centred(values, largest)
    if multiplier == "gaussian":
        draws = gaussian_sup(centred, int(n_draws), rng)
    else:
        draws = two_point_sup(centred, int(n_draws), CHANCE_OF_HIGH[multiplier], rng)
    return draws / math.sqrt(len(values)) / centred.scale


def _generator(random_state: Any) -> "np.random.Generator":
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31, size=4)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "random_state must be None, an integer of at least 0 or a NumPy generator; "
            f"got {random_state!r}"
        ) from error


def _check_influence(influence: ArrayLike) -> tuple[NDArray[Any], float]:
    """Return the array, copied only if it must be, and its largest magnitude."""
    if np.ma.is_masked(influence):
        raise ValueError("influence has masked entries; drop those units or grid points first")
    if isinstance(influence, np.ndarray) and influence.dtype.kind in "fiub":
        values = np.asarray(influence)
    else:
        values = as_floats(influence, "influence")
    if values.ndim != 2 or values.size == 0:
        raise ValueError(
            "influence must have shape (units, grid points), with at least one of each; got shape "
            f"{values.shape}. For one point or several channels, use reshape(len(influence), -1)"
        )
    largest = max(-float(values.min()), float(values.max()))
    if not math.isfinite(largest):
        row, column = np.unravel_index(np.isfinite(values).argmin(), values.shape)
        raise ValueError(
            f"influence[{row}, {column}] is {values[row, column]}; all must be finite, so drop "
            "the units that failed"
        )
    return values, largest
