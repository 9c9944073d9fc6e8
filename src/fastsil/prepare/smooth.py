"""`Smooth`."""

from dataclasses import dataclass

import numpy as np

from fastsil.core.bars import Floats
from fastsil.core.lengths import Lengths, check_lengths, for_each_axis
from fastsil.core.reading import Reading
from fastsil.prepare.base import TOO_WIDE_NOTICE, Region, Step, level

REACH = 4  # standard deviations


@dataclass(frozen=True)
class Smooth(Step):
    """Give each pixel the Gaussian-weighted mean of the region's pixels.

    Nothing leaks in from masked pixels, or from beyond the image's edge.

    Parameters
    ----------
    sigma : float, or one for each axis
        The standard deviation in the spacing's units: mm for a scan, or pixels if it has none.

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> fs.Smooth(1)(np.ma.array([5, 5, 900], mask=[0, 0, 1])).tolist()
    [5.0, 5.0, None]
    """

    sigma: Lengths

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", check_lengths(self.sigma, "sigma", zero=True))

    def _run(self, reading: Reading) -> Reading:
        region = Region.of(reading.outcome)
        values = region.floats()
        sigmas = np.divide(for_each_axis(self.sigma, values.ndim, "sigma"), reading.spacing or 1)
        if sigmas.any() and (sigmas >= reading.outcome.shape).all(where=sigmas > 0):
            reading = reading.noting(TOO_WIDE_NOTICE)
        _blur(values, sigmas)
        if region.inside is not None:
            weights = _blur(region.inside.astype(np.float64), sigmas)
            np.divide(values, weights, out=values, where=region.inside)
        else:  # a box's weights are a product over its axes
            for axis, side in enumerate(values.shape):
                weights = _blur(np.ones(side), sigmas[axis : axis + 1])
                values /= weights.reshape(-1, *[1] * (values.ndim - axis - 1))
        return reading._replace(outcome=region.placed(level(values), reading.outcome))


def _blur(values: Floats, sigmas: Floats) -> Floats:
    from scipy.ndimage import gaussian_filter  # slow to import

    sides = zip(sigmas, values.shape, strict=True)
    radii = [int(min(REACH * sigma + 0.5, side - 1)) for sigma, side in sides]
    gaussian_filter(values, sigmas, output=values, mode="constant", radius=radii)
    return values
