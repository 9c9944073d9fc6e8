"""An object, with its tips and lobes marked."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fastsil.core.bars import Floats
from fastsil.core.outline import Outline
from fastsil.core.regions import bounding_box
from fastsil.filtrations.shape.objects import mask_of

BODY, TIPS, LOBES = "0.8", "#D55E00", "#0072B2"


def draw_object(outcome: Any, places: dict[str, Floats], spacing: Any, ax: Axes | None) -> Axes:
    ax = ax or plt.subplots()[1]
    if isinstance(outcome, Outline):
        ax.fill(*outcome.points.T, color=BODY)
        ax.set_aspect("equal")
    else:
        mask = mask_of(outcome)
        box = bounding_box(~mask)
        sides = np.broadcast_to(1.0 if spacing is None else spacing, mask.ndim)
        # A volume is seen along the axis on which it is thinnest.
        thinnest = np.argsort(np.multiply(mask[box].shape, sides))[: mask.ndim - 2]
        down, across = np.delete(np.arange(mask.ndim), thinnest)
        rows, columns = box[down], box[across]
        ax.imshow(
            mask[box].any(axis=tuple(thinnest)),
            cmap="Greys",
            vmin=0,
            vmax=3,
            aspect=sides[down] / sides[across],
            extent=(columns.start - 0.5, columns.stop - 0.5, rows.stop - 0.5, rows.start - 0.5),
        )
        places = {name: each[..., [across, down]] for name, each in places.items()}
    ax.plot(*places["tips"].T, "^", color=TIPS, label="tips", clip_on=False)
    ax.plot(*places["lobes"].T, "o", color=LOBES, fillstyle="none", markersize=9, label="lobes")
    ax.plot(*places["centre"], "+", color="black", label="centre")
    ax.set_axis_off()
    return ax
