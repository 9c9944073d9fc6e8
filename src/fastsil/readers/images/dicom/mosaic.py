"""United Imaging's mosaics: a volume's slices side by side, each with a position of its own."""

import math
from typing import Any

from fastsil.readers.errors import AGAIN
from fastsil.readers.images.dicom.file import File, library
from fastsil.readers.images.pixels import Pixels, check_size

N_SLICES, SLICES = 0x00651050, 0x00651051  # private attributes


def open_file(path: str, parsed: dict[Any, Any]) -> File:
    file = File(path, parsed)
    kinds = file.get("ImageType") or ()
    if ("VFRAME" in kinds or "MOSAIC" in kinds) and file.has(N_SLICES, SLICES):
        return Mosaic(path, parsed)
    return file


class Mosaic(File):
    """Its frames are the tiles, which fill rows of ⌈√n⌉."""

    def __init__(self, path: str, parsed: dict[Any, Any]) -> None:
        super().__init__(path, parsed)
        self._whole = File(path, parsed)
        items = self.dataset[SLICES].value if self.has(SLICES) else ()
        if isinstance(items, bytes):  # pydicom does not know the type of a private attribute
            items = library().values.convert_SQ(items, True, True)
        self.n_frames = (
            int(float(self.dataset[N_SLICES].value)) if self.has(N_SLICES) else len(items)
        )
        check_size((self.n_frames,))
        across = math.ceil(math.sqrt(self.n_frames))
        self._tiles = math.ceil(self.n_frames / across), across
        (rows, odd_rows), (columns, odd_columns) = map(divmod, self.shape, self._tiles)
        if odd_rows or odd_columns or self._whole.n_frames > 1:
            raise ValueError(f"it is damaged: it is no mosaic of {self.n_frames} slices; {AGAIN}")
        self.shape = rows, columns
        names = "PlanePositionSequence", "PlaneOrientationSequence", "PixelMeasuresSequence"
        self.groups = [[dict.fromkeys(names, (item,)) for item in items], []]

    def stored(self, out: Pixels | None = None) -> Pixels:
        (down, across), (rows, columns) = self._tiles, self.shape
        whole = self._whole.stored()[0]
        tiles = whole.reshape(down, rows, across, columns, *whole.shape[2:]).swapaxes(1, 2)
        return tiles.reshape(-1, *tiles.shape[2:])[: self.n_frames]
