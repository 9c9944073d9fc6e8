"""What a store of an earlier release lacks, or has wrong."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.recipe import Recipe
from fastsil.batch.remarks import NO_REMARK, Remarks
from fastsil.core.bars import Floats
from fastsil.prepare.resample import Resample


def renewed(
    recipe: Recipe, units: Sequence[Any], turns: Floats, found: NDArray[np.bool_], remarks: Remarks
) -> tuple[Remarks, list[int]]:
    """Read once more each `found` unit that has no measures, which takes no persistence.

    Return their new remarks, and the places of those whose preparation has been corrected since.
    The user's own steps and loaders may be what is slow, so they run only to find the latter.
    """
    fresh: Remarks = {}
    corrected: list[int] = []
    is_ours = all(type(step).__module__ == "fastsil" for step in recipe.steps)
    may_be_corrected = any(isinstance(step, Resample) for step in recipe.steps)
    if not (may_be_corrected or (recipe.summaries and is_ours and recipe.must_load(units))):
        return fresh, corrected
    from fastsil.batch import disk

    for place in np.flatnonzero(found).tolist():
        stored = remarks.get(place, NO_REMARK)
        if stored.measures is None and not disk.is_foreign(units[place]):
            with contextlib.suppress(ValueError, OSError, ImportError):  # its curves still hold
                reading, remark = recipe.load(units[place], turns[place])
                if reading.corrected:
                    corrected.append(place)
                else:
                    fresh[place] = remark._replace(two_valued=stored.two_valued)
    return fresh, corrected
