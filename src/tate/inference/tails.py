"""What skewed curves hide from a standard error.

If the heavily weighted units of one arm happen to lack the rare large values, the estimate is off
and its standard error is small, both at once. Like units in the other arms still show those
values. So the influence values' moments are compared with their means over new draws of treatment,
with each unit's residual held fixed.

Unit i has the influence value φᵢ, and had the chance πᵢ of the arm that it is in. In the other arm
its residual would be weighted by 1 / (1 - πᵢ) in place of 1 / πᵢ, so over new draws φᵢ² has the
mean oᵢφᵢ², with the odds oᵢ = πᵢ / (1 - πᵢ). This is the randomisation variance of Horvitz and
Thompson (1952). The variance Σφᵢ² thus falls short by

    gap = Σ (oᵢ - 1) φᵢ²,  whose own variance is about  spread = Σ (oᵢ - 1)² φᵢ⁴,

and min(max(gap, 0), 2 √spread) is added to it. That cap is this package's rule, chosen by
simulation.

One arm's mean is skewed as well. The variance that goes with a mean d away from the estimate is
about Σφᵢ² + d Σφᵢ³ / Σφᵢ², by the regression of a sample's variance on its mean (Johnson, 1978).
Each limit of the band is judged by its own variance, as in Wilson's (1927) interval.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tate.inference.influence import Contrast
from tate.inputs.arrays import Floats, divide

MOST_SHORTFALL = 2  # in its own standard errors, so that it fades as the sample grows


class Tails(NamedTuple):
    """At each grid point, a standard error that allows for that, and how the variance grows.

    A mean that is d `below` or `above` the estimate would have d times that much more variance.
    """

    error: Floats
    below: Floats
    above: Floats


def measure_tails(contrast: Contrast, std_error: Floats) -> Tails:
    unit = std_error.max(axis=1, keepdims=True)
    # Working in this unit keeps fourth powers in range.
    per_unit = divide(unit > contrast.rounding[:, None], unit) + np.zeros_like(std_error)
    measure = _of_one_arm if contrast.is_one_arm else _of_difference
    moments = np.reshape(measure(contrast, per_unit.ravel()), (-1, *std_error.shape))
    total, gap, spread, *rates = moments
    # The moments are those of units. Clusters raise them as they raise the variance.
    clustering = divide(((std_error * per_unit) ** 2).sum(axis=1), total.sum(axis=1))[:, None]
    missing = np.clip(gap, 0, MOST_SHORTFALL * np.sqrt(spread)) * clustering
    below, above = (
        np.max([0 * total, *(side * rate for rate in rates)], axis=0) * clustering * unit
        for side in (-1, 1)
    )
    return Tails(np.hypot(std_error, np.sqrt(missing) * unit), below, above)


def _of_difference(contrast: Contrast, per_unit: Floats) -> tuple[Floats, ...]:
    """Return the sum of squares, what new draws would add to it, and that gap's variance."""
    total, gap, spread = np.zeros((3, len(per_unit)))
    if contrast.odds is not None:
        for part, values in contrast.of_units():
            values *= per_unit
            values *= values
            change = contrast.odds[part] - 1
            total += values.sum(axis=0)
            gap += change @ values
            values *= values
            spread += change**2 @ values
    return total, gap, spread


def _of_one_arm(contrast: Contrast, per_unit: Floats) -> tuple[Floats, ...]:
    """Also return the third moment over the second, as seen and over new draws."""
    total, third, gap, spread, third_gap = np.zeros((5, len(per_unit)))
    for _, values in contrast.of_units():
        values *= per_unit
        total += np.einsum("it,it->t", values, values)
        third += np.einsum("it,it,it->t", values, values, values)
    for residuals, change, third_change in _redrawn(contrast):
        residuals *= per_unit
        squares = residuals**2
        gap += change @ squares
        third_gap += third_change @ (squares * residuals)
        spread += change**2 @ squares**2
    redrawn = divide(third + third_gap, total + np.maximum(gap, 0))
    return total, gap, spread, divide(third, total), redrawn


def _redrawn(contrast: Contrast) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield weighted residuals, with how much more their squares and cubes count over new draws.

    The difference of two arms' influence values is nearly free of what the models explain.
    """
    mean = contrast.plus[0]
    for number, other in enumerate(contrast.others):
        if mean.arm is None or other.arm is None:
            return
        arm, rival = mean.arm, other.arm
        for units, values in replace(contrast, plus=(mean,), minus=(other,)).of_units():
            own = arm.members[units] * (number == 0)
            ratio = own - rival.members[units] * divide(arm.balance[units], rival.balance[units])
            change, third_change = (arm.chance[units] * ratio**power - own for power in (2, 3))
            yield values, change, third_change
