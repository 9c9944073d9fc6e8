"""An outcome together with what its file said about it."""

from typing import Any, NamedTuple

from fastsil.core.notice import Notice


class Size(NamedTuple):
    """How large a unit is, as in ``Size(12.5, "area", "mm²")``."""

    value: float
    name: str
    unit: str = ""


class Reading(NamedTuple):
    """What a reader hands to the batch.

    `spacing` is an image's voxel size along its axes, in mm. `scale` names what its values measure,
    such as "HU" or "8-bit", and units on different scales cannot be compared. For points it names
    the axes and their unit. `notes` say what the reader decided that the user should know, with the
    remedy. They name no file and no count, so that the batch can tell each once for all its units.
    """

    outcome: Any
    spacing: tuple[float, ...] | None = None
    scale: str | None = None
    notes: tuple[Notice, ...] = ()
    detail: tuple[float, ...] | None = None  # once resampled: the largest voxels that it has had
    size: Size | None = None  # where it is not simply that of the outcome
    scanner: str | None = None  # its maker and model
    corrected: bool = False  # a step of an earlier release gave this unit another result

    def noting(self, note: Notice) -> "Reading":
        return self if note in self.notes else self._replace(notes=(*self.notes, note))
