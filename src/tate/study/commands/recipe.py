"""How a study's outcomes become curves: the flags, as steps, a filtration, summaries and a grid."""

from argparse import Namespace
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

import fastsil as fs
from tate.study.findings import StudyError

# The filtrations, and the summaries, to which a flag applies.
FILTRATION_FLAGS = {
    **dict.fromkeys(
        ["mask", "label", "channel", "allow_mixed_scales", "construction"], ("cubical",)
    ),
    **dict.fromkeys(["resample", "normalize", "smooth", "signed_distance"], ("cubical",)),
    **dict.fromkeys(["points", "coordinates"], ("alpha", "rips")),
    **dict.fromkeys(["max_radius", "distances"], ("rips",)),
    **dict.fromkeys(["atom_values", "cliques"], ("graph",)),
    "superlevel": ("cubical", "graph"),
}
SUMMARY_FLAGS = {
    "power": ("silhouette",),
    "landscape_levels": ("landscape",),
    "essential": ("silhouette", "landscape"),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Recipe:
    """The flags that shape the curves, None where not given. Saved curves keep them."""

    outcome: str
    filtration: str | None = None
    degrees: list[int] | None = None
    summary: list[str] | None = None
    power: list[float] | None = None
    landscape_levels: list[int] | None = None
    essential: float | None = None
    grid: list[float] | None = None
    mask: str | None = None
    label: list[int] | None = None
    channel: int | None = None
    allow_mixed_scales: bool | None = None
    resample: list[float] | None = None
    normalize: bool | None = None
    smooth: list[float] | None = None
    signed_distance: bool | None = None
    threshold: float | None = None
    construction: str | None = None
    superlevel: bool | None = None
    points: str | None = None
    coordinates: list[str] | None = None
    max_radius: float | None = None
    distances: bool | None = None
    atom_values: str | None = None
    cliques: bool | None = None

    @classmethod
    def from_options(cls, options: Namespace) -> Self:
        given = {field.name: getattr(options, field.name) for field in fields(cls)}
        given["points"] = options.points and str(options.points)
        given["coordinates"] = options.coordinates or None
        return cls(**given)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def make_steps(self) -> list[Any]:
        if self.threshold is not None and not self.signed_distance:
            raise StudyError("--threshold applies only to --signed-distance", argument="threshold")
        steps = [
            self.resample and fs.Resample(_sides(self.resample)),
            self.normalize and fs.Normalize(),
            self.smooth and fs.Smooth(_sides(self.smooth)),
            self.signed_distance and fs.SignedDistance(self.threshold or 0),
        ]
        return [step for step in steps if step]

    def make_filtration(self) -> Any:
        self._refuse_idle(FILTRATION_FLAGS, [self.filtration], "--filtration")
        if self.filtration == "graph" and max(self.degrees or [0]) > 1 and not self.cliques:
            raise StudyError("a graph has degrees 0 and 1 only; higher ones need --cliques")
        given = self.given()
        if self.distances:
            given["precomputed"] = True
        make, names = {
            "cubical": (fs.Cubical, ["construction", "superlevel"]),
            "alpha": (fs.Alpha, []),
            "rips": (fs.Rips, ["max_radius", "precomputed"]),
            "graph": (fs.GraphSublevel, ["cliques", "superlevel"]),
        }[str(self.filtration)]
        return _build(make, **{name: given[name] for name in ["degrees", *names] if name in given})

    def make_summaries(self) -> list[Any]:
        # A molecule's rings never die, so its default silhouettes would be 0.
        counts = self.filtration == "graph" and self.power is None and self.essential is None
        names = self.summary or ["betti" if counts else "silhouette"]
        self._refuse_idle(SUMMARY_FLAGS, names, "--summary")
        essential = "drop" if self.essential is None else self.essential
        kinds = {
            "silhouette": [_build(fs.Silhouette, p, essential) for p in self.power or [1.0]],
            "landscape": [_build(fs.Landscape, k, essential) for k in self.landscape_levels or [1]],
            "betti": [fs.Betti()],
            "euler": [fs.Euler()],
        }
        return [summary for name in names for summary in kinds[name]]

    def make_grid(self) -> Any:
        return self.grid and np.linspace(self.grid[0], self.grid[1], int(self.grid[2]))

    def _refuse_idle(self, scopes: dict[str, Any], chosen: list[Any], chooser: str) -> None:
        for name, scope in scopes.items():
            if name in self.given() and not set(scope) & set(chosen):
                raise StudyError(
                    f"{flag(name)} applies only to {chooser} {' or '.join(scope)}, and this "
                    f"study uses {','.join(chosen)}",
                    argument=name,
                )


def _sides(lengths: list[float]) -> Any:
    return lengths[0] if len(lengths) == 1 else tuple(lengths)


def _build(make: Any, *arguments: Any, **settings: Any) -> Any:
    try:
        return make(*arguments, **settings)
    except ValueError as error:
        raise StudyError(str(error)) from None
