"""Users' arrays, checked and brought into the form that the kernel takes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.core.regions import bounding_box, holds_masks, join_masked

Pixels = NDArray[Any]

# Positions within a strip, padding included, must fit in 31 bits.
MAX_PIXELS = 2**30
# Below this size, copying images into one stack costs less than a call for each, or than cropping.
STACKED_PIXELS = 2**13
KERNEL_TYPES = frozenset(map(np.dtype, ["u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"]))


class Stack(NamedTuple):
    """Images of one of KERNEL_TYPES, with masked pixels infinite."""

    pixels: Pixels
    shape: tuple[int, ...]  # of an image as it was given
    origin: tuple[int, ...]  # of `pixels` within it, which may be cropped to a mask's region


def stacks_of(outcomes: Sequence[Any], superlevel: bool) -> Iterator[Stack]:
    """Yield the units in order, as stacks of one shape and type."""
    if isinstance(outcomes, np.ndarray) and outcomes.dtype != object:
        yield from _for_kernel(outcomes, superlevel)
        return
    if len(outcomes) == 1:
        yield from _for_kernel(as_image(outcomes[0])[np.newaxis], superlevel)
        return
    images = map(as_image, outcomes)
    for (shape, _, masked), alike in itertools.groupby(images, key=_kind):
        if masked or math.prod(shape) > STACKED_PIXELS:
            for image in alike:
                yield from _for_kernel(image[np.newaxis], superlevel)
        else:
            yield from _for_kernel(np.array(list(alike)), superlevel)


def as_image(outcome: Any) -> Pixels:
    if type(outcome) is np.ndarray or isinstance(outcome, np.ma.MaskedArray):
        return outcome
    if getattr(outcome, "mode", None) in ("P", "PA") and hasattr(outcome, "getpalette"):
        raise ValueError(
            'the pixels of a palette image are indexes, not intensities; pass image.convert("L")'
        )
    _check_size(_stated_shape(outcome))
    try:
        return join_masked(outcome) if holds_masks(outcome) else np.asarray(outcome)
    except (TypeError, ValueError) as error:
        raise ValueError(f"an image must be a rectangular array of numbers: {error}") from error


def refuse_nan(stack: Stack) -> ValueError:
    pixel = np.unravel_index(np.isnan(stack.pixels).argmax(), stack.pixels.shape)[1:]
    return ValueError(
        f"the image has NaN at pixel {tuple(np.add(pixel, stack.origin).tolist())}; "
        "to leave such pixels out, mask them with np.ma.masked_invalid(image)"
    )


def _kind(image: Pixels) -> tuple[tuple[int, ...], np.dtype[Any], bool]:
    return image.shape, image.dtype, type(image) is not np.ndarray


def _stated_shape(outcome: Any, most_axes: int = 3) -> tuple[int, ...]:
    """The shape of a list of slices or of an array on disk, as far as it shows without a copy."""
    if isinstance(outcome, list | tuple) and outcome and most_axes:
        return len(outcome), *_stated_shape(outcome[0], most_axes - 1)
    shape = getattr(outcome, "shape", ())
    known = isinstance(shape, tuple) and all(isinstance(side, int) for side in shape)
    return shape if known else ()


def _for_kernel(stack: Pixels, superlevel: bool) -> Iterator[Stack]:
    shape = stack.shape[1:]
    _check(shape, stack.dtype)
    corner = (0,) * len(shape)
    if type(stack) is np.ndarray or not isinstance(stack, np.ma.MaskedArray):
        yield Stack(_exact(np.asarray(stack)), shape, corner)
    elif np.ma.getmask(stack) is np.ma.nomask or math.prod(shape) <= STACKED_PIXELS:
        yield Stack(_filled(stack.data, np.ma.getmask(stack), superlevel), shape, corner)
    else:
        for image, mask in zip(stack.data, np.ma.getmaskarray(stack), strict=True):
            box = bounding_box(mask)
            region, hidden = image[np.newaxis, *box], mask[box]
            plain = hidden.shape != shape and not hidden.any()
            pixels = _exact(np.asarray(region)) if plain else _filled(region, hidden, superlevel)
            yield Stack(pixels, shape, tuple(side.start for side in box))


def _filled(stack: Pixels, mask: Any, superlevel: bool) -> Pixels:
    if stack.dtype not in KERNEL_TYPES:  # a masked value need not convert
        stack = _exact(np.where(mask, stack.dtype.type(0), stack))
    return np.where(mask, np.float32(-np.inf if superlevel else np.inf), stack)


def _check(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if dtype.kind not in "biuf":
        raise ValueError(
            f"an image must be an array of real numbers, not of {dtype}; "
            "read a file with fs.read_image(path)"
        )
    if not 1 <= len(shape) <= 3:
        raise ValueError(f"an image must have 1, 2 or 3 axes; got shape {shape}")
    if 0 in shape:
        raise ValueError(f"an image must have at least one pixel; got shape {shape}")
    _check_size(shape)


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_PIXELS:
        raise ValueError(
            f"an image of shape {shape} has {math.prod(shape):,} pixels, over the limit of "
            f"{MAX_PIXELS:,}; crop or downsample it"
        )


def _exact(stack: Pixels) -> Pixels:
    """Convert to one of KERNEL_TYPES without changing a value.

    The type alone decides. It sets the order of the bars, and so the last bit of a curve, which
    must not depend on a unit's companions.
    """
    if stack.dtype in KERNEL_TYPES:
        return stack
    for candidate in (stack.dtype.newbyteorder("="), np.dtype("u1"), np.dtype("f4")):
        if candidate in KERNEL_TYPES and np.can_cast(stack.dtype, candidate):
            return stack.astype(candidate)
    with np.errstate(invalid="ignore", over="ignore"):
        doubles = stack.astype(np.float64)
        rounded = (doubles.astype(stack.dtype) != stack) & ~np.isnan(doubles)
    if stack.dtype.kind in "iu":  # a cast back from beyond the type's range may saturate
        rounded |= doubles >= float(np.iinfo(stack.dtype).max)
    if rounded.any():
        raise ValueError(
            f"the image has the value {stack[rounded][0]}, which a diagram's float64 cannot hold "
            "exactly; subtract an offset, or accept rounding with image.astype(float)"
        )
    return doubles
