"""What the user asks of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Request:
    """Each field is named as its flag. A sequence holds one text for each use of the flag."""

    table: Path
    folder: Path | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    where: Sequence[str] = ()
    missing: Sequence[str] = ()

    outcome: str | None = None
    mask: str | None = None
    baseline: str | None = None
    points: Path | None = None
    curves: Path | None = None
    coordinates: Sequence[str] = ()
    types: str | None = None

    treatment: str | None = None
    treated: str | None = None
    control: str | None = None
    dose: str | None = None
    instrument: str | None = None
    covariates: Sequence[str] = ()
    categorical: Sequence[str] = ()
    cluster: str | None = None
    weights: str | None = None
    propensity: str | None = None
    subgroups: str | None = None
    strata: str | None = None
    randomized: bool = False
    subject: str | None = None
    visit: str | None = None
    along: str | None = None
    missing_outcomes: bool = False
