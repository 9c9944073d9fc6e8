"""What a file says of its values beyond their slope: real-world mappings, and a PET scan's dose."""

import contextlib
import dataclasses
from typing import Any, NamedTuple

import numpy as np

from fastsil.core.notice import Notice
from fastsil.readers.images.dicom.file import File, library
from fastsil.readers.images.dicom.frames import Frame
from fastsil.readers.images.pixels import Notes, Pixels

PER_DOSE = ("BQML", "CNTS", "CPS", "PROPCNTS", "PROPCPS")  # units that grow with the injection
DAY = 86_400

UNMAPPED_NOTICE = Notice(
    "mapping_not_applied",
    "some DICOM files map their values to a real-world unit by a table, in several ways, or "
    "otherwise than by their own slope. That mapping was not applied",
    remedy="to study the mapped values, convert the files with a tool that applies it",
)
BEYOND_NOTICE = Notice(
    "beyond_mapping",
    "some DICOM files hold values beyond the range of their real-world mapping, which was applied "
    "to these too",
    remedy="if they are no measurements, leave them out with a mask",
)
# Its value is the activity for each kilogram. The batch tells it only if the units differ in that.
DOSE_NOTICE = Notice(
    "pet_dose",
    "the PET scans hold activity, and differ in injected dose or body weight, which alone makes "
    "their curves differ",
    remedy="convert them to SUV",
    warns=False,
)


class Mapping(NamedTuple):
    line: tuple[float, float] | None  # None for a table
    unit: str
    ends: tuple[float, float]

    def covers(self, stored: Pixels) -> bool:
        """A 0 is the usual background, and writers give the last value the wrong sign."""
        low, high = self.ends
        return high < low or not (((stored < low) | (stored > high)) & (stored != 0)).any()


def mappings_of(frame: Frame) -> list[Mapping]:
    return list(map(_mapping, frame.file.items(frame.number, "RealWorldValueMappingSequence")))


def _mapping(item: Any) -> Mapping:
    slope, intercept = item.get("RealWorldValueSlope"), item.get("RealWorldValueIntercept")
    codes = item.get("MeasurementUnitsCodeSequence") or [{}]
    low, high = (item.get(f"RealWorldValue{end}ValueMapped") for end in ("First", "Last"))
    ends = (low, high) if isinstance(low, int) and isinstance(high, int) else (-np.inf, np.inf)
    line = (float(slope), float(intercept or 0)) if slope else None
    return Mapping(line, str(codes[0].get("CodeValue") or "US"), ends)


def dose_notices(file: File, unit: str | None) -> Notes:
    """SUV is activity / (dose / weight), with the dose decayed to the time of the values."""
    if (unit or "").upper().replace("/", "") not in PER_DOSE:
        return []
    drug = (file.get("RadiopharmaceuticalInformationSequence") or [{}])[0]
    dose, weight = drug.get("RadionuclideTotalDose"), file.get("PatientWeight")
    if not (dose or weight):
        return []
    ratio = float(dose or 1) / float(weight or 1)
    with contextlib.suppress(TypeError, ValueError, AttributeError, ArithmeticError):
        if file.get("DecayCorrection") != "ADMIN":
            start, injection = map(
                _seconds, (file.get("SeriesTime"), drug.get("RadiopharmaceuticalStartTime"))
            )
            ratio *= 0.5 ** ((start - injection) % DAY / float(drug.get("RadionuclideHalfLife")))
    return [dataclasses.replace(DOSE_NOTICE, value=float(f"{ratio:.2g}"))]


def _seconds(text: str) -> int:
    time = library().valuerep.TM(text)
    return int(3600 * time.hour + 60 * time.minute + time.second)
