"""From a unit as the caller gave it to its prepared outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastsil.batch.facts.measures import extent
from fastsil.batch.units import on_disk
from fastsil.core.notice import Notice
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.prepare.base import Step
from fastsil.prepare.distance import SignedDistance

MASK_LOST = Notice(
    "mask_lost",
    "a step of your own dropped the mask, so pixels outside the region count",
    remedy="return np.ma.array(result, mask=image.mask) to keep it, or mask=False if you mean to "
    "drop it",
)
SPACING_LOST = Notice(
    "spacing_lost",
    "a step of your own changed the image's shape, so later steps measure in pixels, not mm",
    remedy="put it after them, or mask the image in place of cropping it",
)


def stages_of(unit: Any, filtration: Filtration, steps: Sequence[Any]) -> list[Reading]:
    """Return a unit as it is read, and after each step."""
    reading = Reading(unit)
    if on_disk(unit):
        from fastsil.batch import disk

        reading = disk.read(unit, filtration)
    stages = [reading]
    for step in steps:
        if not isinstance(step, Step):
            reading = _own_step(step, reading, unit)
        else:
            if stages[0].spacing is not None and reading.spacing is None and step._measures:
                reading = reading.noting(SPACING_LOST)
            reading = step._apply(reading)
        if isinstance(step, SignedDistance):
            inside = np.count_nonzero(np.ma.filled(reading.outcome < 0, False))
            reading = reading._replace(size=extent(int(inside), reading))
        # Of earlier images only the first with a mask is needed, for its background.
        stages[1:] = [*[s for s in stages[1:] if np.ma.isMaskedArray(s.outcome)][:1], reading]
    return stages


def _own_step(step: Any, reading: Reading, unit: Any) -> Reading:
    """Run the user's own function, whose result may be on any scale."""
    given = reading.outcome
    if given is unit and isinstance(given, np.ndarray):  # it may write to the caller's array
        given = given.copy()
    image = step(given, reading.spacing)
    if np.shape(image) != np.shape(given):
        reading = Reading(image, notes=reading.notes)
    if np.ma.is_masked(given) and type(image) is np.ndarray and image.shape == given.shape:
        reading = reading.noting(MASK_LOST)
    return reading._replace(outcome=image, scale=None)
