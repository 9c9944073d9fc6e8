"""How a study's outcomes become curves: the flags, as a filtration, summaries and a grid."""

from argparse import Namespace
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

import fastsil as fs
from tate.study.findings import StudyError

# The filtrations, and the summaries, to which a flag applies.
FILTRATION_FLAGS = {
    "mask": ("cubical",),
    "channel": ("cubical",),
    "allow_mixed_scales": ("cubical",),
    "construction": ("cubical",),
    "superlevel": ("cubical",),
    "max_radius": ("rips",),
    "distances": ("rips",),
    "atom_values": ("graph",),
    "cliques": ("graph",),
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
    channel: int | None = None
    allow_mixed_scales: bool | None = None
    construction: str | None = None
    superlevel: bool | None = None
    max_radius: float | None = None
    distances: bool | None = None
    atom_values: str | None = None
    cliques: bool | None = None

    @classmethod
    def from_options(cls, options: Namespace) -> Self:
        return cls(**{field.name: getattr(options, field.name) for field in fields(cls)})

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def make_filtration(self) -> Any:
        self._refuse_idle(FILTRATION_FLAGS, [self.filtration], "--filtration")
        given = self.given()
        if self.distances:
            given["precomputed"] = True
        make, names = {
            "cubical": (fs.Cubical, ["construction", "superlevel"]),
            "alpha": (fs.Alpha, []),
            "rips": (fs.Rips, ["max_radius", "precomputed"]),
            "graph": (fs.GraphSublevel, ["cliques"]),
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
                    f"study uses {','.join(chosen)}"
                )


def _build(make: Any, *arguments: Any, **settings: Any) -> Any:
    try:
        return make(*arguments, **settings)
    except ValueError as error:
        raise StudyError(str(error)) from None
