"""`Normalize`."""

from dataclasses import dataclass

import numpy as np

from fastsil.core.reading import Reading
from fastsil.prepare.base import Region, Step


@dataclass(frozen=True)
class Normalize(Step):
    """Subtract the mean and divide by the standard deviation, both taken within the region.

    This removes a scanner's offset and gain, and with them any effect on mere brightness.

    Parameters
    ----------
    percentiles : pair of float, optional
        Send these percentiles to 0 and 1 instead, which a few extreme pixels cannot sway. Values
        beyond them are not clipped.

    Examples
    --------
    >>> import fastsil as fs
    >>> fs.Normalize()([[10, 30], [30, 10]]).tolist()
    [[-1.0, 1.0], [1.0, -1.0]]
    >>> fs.Normalize(percentiles=(25, 75))([0, 2, 4, 6, 90]).tolist()
    [-0.5, 0.0, 0.5, 1.0, 22.0]
    """

    percentiles: tuple[float, float] | None = None

    _measures = False

    def __post_init__(self) -> None:
        if self.percentiles is None:
            return
        pair = np.asarray(self.percentiles)
        if not (pair.shape == (2,) and pair.dtype.kind in "iuf" and 0 <= pair[0] < pair[1] <= 100):
            raise ValueError(
                "percentiles must be two rising numbers from 0 to 100, such as (1, 99); "
                f"got {self.percentiles!r}"
            )
        object.__setattr__(self, "percentiles", tuple(map(float, pair)))

    def _run(self, reading: Reading) -> Reading:
        region = Region.of(reading.outcome)
        values = region.floats()
        sample = values if region.inside is None else values[region.inside]
        if sample.min() == sample.max():
            raise ValueError(
                f"every pixel of the region is {sample.min():g}, so it cannot be normalised"
            )
        if self.percentiles is None:
            centre, spread = sample.mean(), sample.std()
        else:
            centre, top = np.percentile(sample, self.percentiles)
            spread = top - centre
        if not 0 < spread < np.inf:
            raise ValueError(
                f"the region's spread is {spread:g}, so it cannot be normalised; mask the "
                "background out, or take percentiles that lie further apart"
            )
        values -= centre
        values /= spread
        return reading._replace(outcome=region.placed(values, reading.outcome), scale=None)
