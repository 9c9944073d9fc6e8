"""What every format tells about an image before its pixels are decoded."""

from collections.abc import Callable
from dataclasses import dataclass

from fastsil.core.notice import Notice
from fastsil.readers.images.geometry import Geometry
from fastsil.readers.images.pixels import Notes, Pixels

Labels = tuple[int, ...] | None
UNSTATED = "no stated unit"
# In these formats a number's type is a choice of storage, and says nothing of its scale.
FREE_TYPES = ("NIfTI", "NRRD", "MetaImage", "MRC")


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
    revised: bool = False  # whether version 0.1.0 decoded other values
    may_be_padded: bool = False  # whether `decode` may mask pixels, which that version kept
    close: Callable[[], object] = lambda: None

    @property
    def units(self) -> str:
        """The scale, under one name for all the types that may hold the same values."""
        is_free = self.format in FREE_TYPES and self.scale not in ("1-bit", "8-bit")
        return UNSTATED if is_free else self.scale

    def shape_of(self, channel: int | None) -> tuple[int, ...]:
        """An array names no axis, so only a channel that is asked for makes its last one."""
        has_channels = self.format == "NPY" and channel is not None and len(self.shape) > 2
        return self.shape[:-1] if has_channels else self.shape
