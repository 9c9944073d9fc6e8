"""An image file with its mask, read where its curves are computed."""

import os
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from fastsil.core.reading import Reading
from fastsil.readers.image import image_reading
from fastsil.readers.masks import read_mask
from fastsil.readers.pixels import Pixels


@dataclass(frozen=True)
class Scan:
    """An image or volume on disk, with the mask that marks its region."""

    image: str | os.PathLike[str]
    mask: str | os.PathLike[str] | None = None
    _: KW_ONLY
    label: int | Iterable[int] | None = None
    channel: int | None = None

    @property
    def paths(self) -> list[str]:
        return [os.fspath(path) for path in (self.image, self.mask) if path is not None]

    @property
    def spacing(self) -> tuple[float, ...] | None:
        return None

    def load(self) -> Pixels:
        pixels: Pixels = self._reading().outcome
        return pixels

    def _reading(self) -> Reading:
        reading = image_reading(self.image, self.channel)
        if self.mask is None:
            return reading
        outside = ~read_mask(os.fspath(self.mask))
        return reading._replace(outcome=np.ma.array(reading.outcome, mask=outside))

    def _revision(self) -> int:
        return 0
