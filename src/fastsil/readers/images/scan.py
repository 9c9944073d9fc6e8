"""An image on disk with its mask, read where its curves are computed."""

import contextlib
import numbers
import os
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from fastsil.core.reading import Reading
from fastsil.readers.errors import decoding, warn_of
from fastsil.readers.images.choice import Choice
from fastsil.readers.images.header import Header, Labels
from fastsil.readers.images.image import (
    NAN_NOTICE,
    Path,
    check_indexes,
    naming,
    opened,
    reading_of,
)
from fastsil.readers.images.pixels import Notes, Pixels
from fastsil.readers.images.placing import fitted, place
from fastsil.readers.images.regions import SHARED_NOTICE, Region, numbers_of, region_of

TWO_VALUED = "1-bit"
PATHS = (str, os.PathLike)


@dataclass(frozen=True)
class Scan:
    """An image or volume on disk, with the mask that marks its region.

    It is an outcome for `compute_curves`, and is read where its curves are computed.

    Parameters
    ----------
    image : str or path
        A file or a folder of slices, as for `read_image`.
    mask : str or path, optional
        Likewise, or a DICOM segmentation or RT Structure Set, or ImageJ's ``.roi`` or
        ``RoiSet.zip``. What is 0, black, transparent or NaN lies outside, and probabilities are
        cut at ½. If both files state their position, the mask is placed by it, and resampled to
        the nearest voxel if need be. Otherwise their shapes must match.
    label : int, str or iterable of them, optional
        The mask's labels that make up the region, by number, or by name where the file has names.
        Without it, all are merged. With no mask, the image must be a segmentation, and becomes 1
        at these labels and 0 elsewhere.
    channel, scene, time : int, optional
        Which of the file's images, as for `read_image`. A mask that has scenes or times too is
        read at the same ones.

    Examples
    --------
    >>> import tempfile, numpy as np, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/scan.npy", [[5, 6, 7]])
    ...     np.save(f"{folder}/mask.npy", [[1, 2, 2]])
    ...     print(fs.Scan(f"{folder}/scan.npy", f"{folder}/mask.npy", label=2).load())
    [[-- 6 7]]
    """

    image: Path
    mask: Path | None = None
    _: KW_ONLY
    label: int | str | Iterable[int | str] | None = None
    channel: int | None = None
    scene: int | None = None
    time: int | None = None

    def __post_init__(self) -> None:
        for name, path in (("image", self.image), ("mask", "" if self.mask is None else self.mask)):
            if not isinstance(path, PATHS):
                raise TypeError(
                    f"{name} must be the path of a file or a folder; got {type(path).__name__}. "
                    "For an array and its mask, use np.ma.array(image, mask=mask == 0)"
                )
        if not (self.channel is self.scene is self.time is None):
            check_indexes(self.channel, self.scene, self.time)
        if self.label is not None:
            if self.mask is None and self.channel is not None:
                raise ValueError("a label needs a mask, or an image of labels without channels")
            object.__setattr__(self, "label", _checked(self.label))

    @property
    def paths(self) -> list[str]:
        """The image's path, and the mask's if there is one."""
        return [os.fspath(path) for path in (self.image, self.mask) if path is not None]

    @property
    def spacing(self) -> tuple[float, ...] | None:
        """The size of a voxel along the array's axes, in mm, or None if the file does not say."""
        with self._image() as image:
            return image.spacing

    def load(self) -> Pixels:
        """Read the image. It is masked outside the region, and where it is padding or NaN."""
        reading = self._reading()
        warn_of(reading.notes, self.paths[0])
        pixels: Pixels = reading.outcome
        return pixels

    def _reading(self) -> Reading:
        with self._opened() as (image, mask):
            with naming(self.paths[0]):
                if mask is None and self.label is not None:
                    return self._shape_reading(image)
                reading = reading_of(image, self.channel)
            if mask is None:
                return reading
            notes = list(reading.notes)
            with self._naming_both():
                outside = ~place(self._region(mask, notes), image, mask, notes)
                if np.ma.isMaskedArray(reading.outcome):
                    if NAN_NOTICE in notes and not reading.outcome.mask.any(where=~outside):
                        notes.remove(NAN_NOTICE)  # the mask leaves all of them out anyway
                    outside |= reading.outcome.mask
                    if outside.all():
                        raise ValueError("all of its region is NaN or padding in the image")
        pixels = np.ma.array(np.asarray(reading.outcome), mask=outside)
        return reading._replace(outcome=pixels, notes=tuple(dict.fromkeys(notes)))

    def _shape_reading(self, segmentation: Header) -> Reading:
        notes = Notes()
        inside = self._region(segmentation, notes).view(np.uint8)
        return Reading(inside, segmentation.spacing, TWO_VALUED, tuple(dict.fromkeys(notes)))

    def _region(self, mask: Header, notes: Notes) -> Region:
        notes += [SHARED_NOTICE] * bool(mask.shared.intersection(self._given))
        return region_of(mask, self._labels(mask), notes)

    def _labels(self, mask: Header) -> Labels:
        return None if self.label is None else numbers_of(mask, self._given)

    @property
    def _given(self) -> tuple[Any, ...]:
        return self.label if isinstance(self.label, tuple) else (self.label,)

    def _image(self) -> contextlib.AbstractContextManager[Header]:
        return opened(self.paths[0], self.channel, Choice(self.scene, self.time))

    @contextlib.contextmanager
    def _opened(self) -> Iterator[tuple[Header, Header | None]]:
        with self._image() as image:
            if self.mask is None:
                yield image, None
                return
            with opened(self.paths[1], None, Choice(self.scene, self.time, of_mask=True)) as mask:
                with self._naming_both():
                    mask = fitted(mask, image, self._labels(mask))
                yield image, mask

    def _naming_both(self) -> contextlib.AbstractContextManager[None]:
        return decoding(f"cannot use {self.paths[1]} as the mask of {self.paths[0]}")


def _checked(label: Any) -> int | str | tuple[int | str, ...]:
    is_several = isinstance(label, Iterable) and not isinstance(label, str)
    given = list(label) if is_several else [label]
    if not given or not all(isinstance(each, numbers.Integral | str) for each in given):
        raise ValueError(
            f"label must be a whole number, a name, or several, such as [1, 2]; got {label!r}"
        )
    names = sorted({str(each) for each in given if isinstance(each, str)})
    labels: list[int | str] = [*sorted({int(n) for n in given if not isinstance(n, str)}), *names]
    return tuple(labels) if is_several else labels[0]


class _Pair(NamedTuple):
    shape: tuple[int, ...]
    scale: str


class ImageInfo(_Pair):
    """The pair of an image's shape and scale, with further facts as attributes."""

    units: str
    spacing: tuple[float, ...] | None
    scanner: str | None

    def __repr__(self) -> str:
        return repr(tuple(self))


def inspect_image(path: Path | Scan) -> ImageInfo:
    """Return an image's shape and the name of its intensity scale, from its header alone.

    Curves lie on the pixels' own axis, so files compare only if they share a scale, such as
    ``"8-bit"``, ``"16-bit"``, ``"floating-point"`` or ``"rescaled (HU)"``.

    Parameters
    ----------
    path : str, path or Scan
        A file or a folder of slices. A scan chooses a channel, scene or time, and its mask is
        checked too, as far as its header allows.

    Returns
    -------
    shape, scale : tuple of int, and str
        The pair also has attributes: ``spacing``, as for `Scan`; ``scanner``, the maker and model
        or None; and ``units``, which is the scale, but with one name for all the types of number
        in which a format such as NIfTI may store the same values.

    Examples
    --------
    >>> import tempfile, numpy as np, fastsil as fs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/scan.npy", np.zeros((4, 5), dtype=np.uint8))
    ...     fs.inspect_image(f"{folder}/scan.npy")
    ((4, 5), '8-bit')
    """
    scan = path if isinstance(path, Scan) else Scan(path)
    with scan._opened() as (image, _):
        if scan.mask is None and scan.label is not None:
            with naming(scan.paths[0]):
                scan._labels(image)
            image.scale = TWO_VALUED
        info = ImageInfo(tuple(map(int, image.shape)), image.scale)
    info.units, info.spacing, info.scanner = image.units, image.spacing, image.scanner
    return info
