"""An outcome together with what its file said about it."""

from typing import Any, NamedTuple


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
    notes: tuple[str, ...] = ()
    detail: tuple[float, ...] | None = None  # once resampled: the largest voxels that it has had

    def noting(self, note: str) -> "Reading":
        return self if note in self.notes else self._replace(notes=(*self.notes, note))
