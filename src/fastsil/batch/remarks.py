"""What is noticed of a unit while it is computed, for the checks of the whole batch."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastsil.batch.facts.measures import Measures
from fastsil.core.notice import Notice, as_notice
from fastsil.core.reading import Reading


class Remark(NamedTuple):
    """`scale`, `spacing` and `notes` are as in a `Reading`, after any preparation.

    `spacing` is the `detail` of a resampled image, and is rounded so that units share it.
    """

    scale: str | None = None
    spacing: tuple[float, ...] | None = None
    notes: tuple[Notice, ...] = ()
    two_valued: bool = False  # it has finite bars, and they all end at the same two values
    measures: Measures | None = None  # stores of earlier releases have none


NO_REMARK = Remark()
Remarks = dict[int, Remark]  # by place among some units, for those that have one


@dataclass
class Remarked:
    """The units of a batch that share a remark, and the file of the first that came, if any."""

    example: str
    indexes: list[int] = field(default_factory=list)


def remark_of(reading: Reading, measures: Measures) -> Remark:
    sizes = reading.detail or reading.spacing
    spacing = sizes and tuple(float(f"{side:.3g}") for side in sizes)
    return Remark(reading.scale, spacing, tuple(map(as_notice, reading.notes)), False, measures)


def among(remarks: Remarks, places: NDArray[np.intp]) -> Remarks:
    """Renumber the remarks for a selection of their units."""
    if not remarks:
        return {}
    return {new: remarks[old] for new, old in enumerate(places.tolist()) if old in remarks}
