"""From a mask file, however it was drawn, to the pixels that lie inside."""

import numpy as np
from numpy.typing import NDArray

from fastsil.readers.image import read_image
from fastsil.readers.pixels import notify

JPEG_NOTICE = (
    "JPEG blurs a mask's edge, so pixels under half of its brightest value were left out. Save "
    "masks as PNG to have them read exactly."
)
NO_ZERO_NOTICE = (
    "Some masks have no pixel that is 0 or black, so they leave nothing out. If they have a "
    "background, set it to 0."
)


def read_mask(path: str) -> NDArray[np.bool_]:
    """Return True for the pixels that are not 0, black or transparent."""
    is_jpeg, is_colour, has_alpha = _look(path)
    if is_colour:
        # Luma would round a dark label, such as (0, 0, 1), to the background.
        values = np.max([read_image(path, channel) for channel in range(3)], axis=0)
    else:
        values = read_image(path)
    if has_alpha and not (opaque := read_image(path, 3) != 0).all():
        values = values * opaque if values[opaque].any() else opaque
    if np.isnan(values).any() or not values.any():
        raise ValueError(f"the mask {path} is all 0 or has NaN; use 1 inside, 0 outside")
    inside: NDArray[np.bool_] = values > values.max() / 2 if is_jpeg else values != 0
    if is_jpeg:
        notify(JPEG_NOTICE, path)
    elif inside.all() and values.min() != values.max():
        notify(NO_ZERO_NOTICE, path)
    return inside


def _look(path: str) -> tuple[bool, bool, bool]:
    """Say whether a file is a JPEG, is stored as colour, and has an alpha channel."""
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "JPEG", "BMP", "GIF", "WEBP")) as image:
            mode = image.mode
            has_alpha = mode in ("LA", "RGBA") or (mode == "P" and image.has_transparency_data)
            return image.format == "JPEG", has_alpha or mode in ("P", "RGB"), has_alpha
    except (OSError, Image.DecompressionBombError):  # read_image reads it, or says why not
        return False, False, False
