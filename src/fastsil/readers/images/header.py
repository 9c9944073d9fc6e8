"""What every format tells about an image before its pixels are decoded."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import Geometry
from fastsil.readers.images.pixels import Notes, Pixels

Labels = tuple[int, ...] | None
ROUNDING = 0.01  # how far any label may stray from a whole number
UNSTATED = "no stated unit"
# In these formats a number's type is a choice of storage, and says nothing of its scale.
FREE_TYPES = ("NIfTI", "NRRD", "MetaImage", "MRC", "MGH")
COLUMNS_FIRST = {"NIfTI", "MGH"}


@dataclass(slots=True, eq=False)
class Header:
    """An open image. Its functions add to the notes that they are given, and work until `close`."""

    format: str
    shape: tuple[int, ...]
    scale: str
    decode: Callable[[int | None, Notes], Pixels]  # takes the channel
    samples: int = 1  # 2 for grey and alpha, 3 for colour, 4 for colour and alpha
    n_parts: int = 1  # stains, time points or fields, among which the channel chooses
    # A mask's labels, where `decode` gives how they look. It may leave out those not asked for.
    labels: Callable[[Labels, Notes], Pixels] | None = None
    spacing: tuple[float, ...] | None = None
    geometry: Geometry | None = None
    scanner: str | None = None
    doubt: Notice | None = None  # why another program may lay the pixels out otherwise
    step: float = 0  # between the values that it can hold, if it stores whole numbers with a slope
    names: dict[int, str] = field(default_factory=dict)  # of its segments, by label
    shared: frozenset[int] = frozenset()  # labels of segments that have one value in the file
    of_part: Callable[[int], "Header"] | None = None  # where parts differ in shape, scale or size
    # The mask that it becomes for an image, if it has no grid of its own, or no certain one.
    on_image: Callable[["Header", Labels], "Header"] | None = None
    # For stores: 1 if version 0.1.0 read it otherwise, and 2 if version 0.2.0 did.
    revision: int = 0
    may_be_padded: bool = False  # whether `decode` may mask pixels, which version 0.1.0 kept
    newly_placed: bool = False  # whether version 0.2.0 gave it no position
    close: Callable[[], object] = lambda: None

    @property
    def rounding(self) -> float:
        """How far a label may lie from a whole number: half a step, in single precision."""
        return max(ROUNDING, 0.501 * self.step * (self.step < 1))

    @property
    def units(self) -> str:
        """The scale, under one name for all the types that may hold the same values."""
        is_free = self.format in FREE_TYPES and self.scale not in ("1-bit", "8-bit")
        return UNSTATED if is_free else self.scale


def of_outlines(
    format: str, names: dict[int, str], on_image: Callable[[Header, Labels], Header]
) -> Header:
    """Outlines have no shape: they become pixels only on an image."""
    return Header(format, (), "1-bit", lambda *_: np.empty(0), names=names, on_image=on_image)
