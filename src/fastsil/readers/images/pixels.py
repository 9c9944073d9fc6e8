"""What every image format shares: the size limit, intensity scales, and colour to grey."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastsil.core.notice import Notice

Pixels = NDArray[Any]
Notes = list[Notice]

MAX_VALUES = 2**28

LUMA_NOTICE = Notice(
    "luma",
    "colour images were turned to grey with the luma weights 0.299 R + 0.587 G + 0.114 B",
    remedy="choose a channel to read one colour instead",
    argument="channel",
)
ALPHA_NOTICE = Notice(
    "transparency",
    "some images have transparent pixels. Transparency was ignored, so those pixels count with the "
    "colour stored under them",
    remedy="use a mask to leave them out, or choose the alpha channel",
)
FRACTION_NOTICE = Notice(
    "mask_fractions",
    "some masks hold probabilities or other fractions, and were cut at ½",
    remedy="to cut them elsewhere, save them as 0 and 1",
)


def check_size(shape: tuple[int, ...]) -> None:
    size, sides = math.prod(shape), " × ".join(map(str, shape))
    if min(shape, default=1) <= 0:
        raise ValueError(f"it is {sides} and so has no pixels")
    if size > MAX_VALUES:
        raise ValueError(
            f"it is {sides}, over the limit of {MAX_VALUES:,} pixels; crop or downsample it"
        )


def scale_of(dtype: DTypeLike) -> str:
    """Name the intensity scale of a pixel type. Files compare only if they share a scale."""
    kind = np.dtype(dtype)
    if kind.kind not in "biuf":
        raise ValueError(f"it holds values of type {kind}, not real numbers")
    if kind.kind == "f":
        return "floating-point"
    return "1-bit" if kind.kind == "b" else f"{8 * kind.itemsize}-bit"


def check_channel(channel: int, n_channels: int) -> None:
    if channel >= n_channels:
        raise ValueError(f"it has no channel {channel}; its last is channel {n_channels - 1}")


def colour_sample(channel: int, n_samples: int) -> int:
    """Find red, green, blue (0 to 2) or alpha (3) among grey, grey-alpha, RGB or RGBA samples."""
    check_channel(channel, 3 if n_samples % 2 else 4)
    return channel if n_samples >= 3 else channel // 3


def luma(red: Pixels, green: Pixels, blue: Pixels) -> Pixels:
    """ITU-R BT.601 luma in the samples' own type. Grey pixels keep their value exactly."""
    if red.dtype.kind == "u" and red.dtype.itemsize <= 2:
        weights = np.array([19595, 38470, 7471], dtype=np.uint32)  # they sum to 2**16
        total = weights[0] * red + weights[1] * green + weights[2] * blue
        return ((total + 2**15) >> 16).astype(red.dtype)
    base = green.astype(np.float64)
    grey = base + 0.299 * (red - base) + 0.114 * (blue - base)
    return (grey if red.dtype.kind == "f" else np.rint(grey)).astype(red.dtype)


def from_colour(samples: Pixels, channel: int | None, notes: Notes) -> Pixels:
    """Reduce a last axis of grey, grey-alpha, RGB or RGBA samples to one value a pixel."""
    n_samples = samples.shape[-1]
    if channel is not None:
        return samples[..., colour_sample(channel, n_samples)]
    if n_samples % 2 == 0:
        opaque = np.iinfo(samples.dtype).max if samples.dtype.kind in "iu" else 1
        if (samples[..., -1] < opaque).any():
            notes.append(ALPHA_NOTICE)
    if n_samples < 3:
        return samples[..., 0]
    red, green, blue = (samples[..., sample] for sample in range(3))
    if all(np.array_equal(red, other, equal_nan=True) for other in (green, blue)):
        return red
    notes.append(LUMA_NOTICE)
    return luma(red, green, blue)


def choose_part(channel: int | None, n_parts: int, what: str) -> int:
    """Pick among measurements, such as stains or time points, that have no natural mixture."""
    if channel is None:
        raise ValueError(f"it has {n_parts} {what}; choose a channel from 0 to {n_parts - 1}")
    check_channel(channel, n_parts)
    return channel


def from_channels(stack: Pixels, axis: int | None, channel: int | None, what: str) -> Pixels:
    """Pick along the axis of parts, if there is one, as a copy that lets the rest go."""
    if axis is None:
        return from_grey(stack, channel)
    return np.moveaxis(stack, axis, 0)[choose_part(channel, stack.shape[axis], what)].copy("K")


def from_grey(values: Pixels, channel: int | None) -> Pixels:
    """Grey has equal red, green and blue, and no other channel."""
    check_channel(channel or 0, 3)
    return values


def rescale(stored: Pixels, lines: Sequence[tuple[float, float]]) -> Pixels:
    """Apply one slope and intercept, or one to each slice. It may overwrite `stored`.

    Whole numbers stay integers, which take less memory and which the kernels sort faster.
    """
    if all(line == (1, 0) for line in lines):
        return stored
    blocks = stored[np.newaxis] if len(lines) == 1 else stored
    dtype = _rescaled_type(blocks, lines)
    in_place = dtype.kind == "i" and dtype.itemsize == stored.itemsize and stored.dtype.isnative
    # Integers wrap around on the way, and end right because the results fit their type.
    values = blocks.view(dtype) if in_place and stored.flags.writeable else blocks.astype(dtype)
    for block, line in zip(values, lines, strict=True):
        slope, intercept = np.array(line, np.int64 if dtype.kind == "i" else dtype).astype(dtype)
        if slope != 1:
            block *= slope
        block += intercept
    return values[0] if len(lines) == 1 else values


def _rescaled_type(blocks: Pixels, lines: Sequence[tuple[float, float]]) -> np.dtype[Any]:
    parts = [float(part) for line in lines for part in line]
    if blocks.dtype.kind in "iu" and all(p.is_integer() and abs(p) < 2**31 for p in parts):
        ends = [
            int(end) * slope + intercept
            for block, (slope, intercept) in zip(blocks, lines, strict=True)
            for end in (block.min(), block.max())
        ]
        for dtype in (np.int16, np.int32):
            if np.iinfo(dtype).min <= min(ends) and max(ends) <= np.iinfo(dtype).max:
                return np.dtype(dtype)
    return np.dtype(np.float64)
