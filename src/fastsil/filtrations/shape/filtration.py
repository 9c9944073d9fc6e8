"""`Shape`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fastsil.core.bars import Bars, Floats
from fastsil.core.reading import Reading
from fastsil.filtrations.base import Filtration
from fastsil.filtrations.shape.features import Features, measured, places

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDES = {
    "tips": "A tip counts from where it leaves the body out to its end, so the curve at t is about "
    "the protrusions that reach beyond t from the object's centre. The ends of a long object "
    "count too.",
    "lobes": "The lobes at t are the parts that are left when a layer t thick is peeled off the "
    "object. Most objects have one until it is all gone, so fewer lobes at a great depth mean a "
    "thinner body.",
}


@dataclass(frozen=True, kw_only=True)
class Shape(Filtration):
    """The tips and the lobes of one object, wherever it lies and however it is turned.

    An outcome is a two-valued image or volume, whose higher value is the object; a masked one,
    whose region is; or an `Outline`. Tips are the peaks of the distance from the centroid, and
    lobes those of the depth below the surface. A bar runs from a peak down to where it joins a
    higher one, or to 0. Peaks that stand out by under 0.1 radii, or a voxel, are left out.

    Parameters
    ----------
    relative : bool
        Measure in radii of the disc or ball of the object's size, so that size does not count.
        Otherwise lengths are in mm, in pixels if no voxel size is known, or an outline's own.

    Examples
    --------
    >>> import fastsil as fs
    >>> rod = fs.Outline([[0, 0], [10, 0], [11, 1], [10, 2], [0, 2], [-1, 1]])
    >>> curves = fs.compute_curves([rod], fs.Shape(), fs.Betti(), [0.2, 1, 2, 3])
    >>> curves.values.tolist()
    [[[1.0, 2.0, 2.0, 0.0], [1.0, 0.0, 0.0, 0.0]]]
    """

    relative: bool = True

    degrees = (0,)
    _takes = "images"

    def __post_init__(self) -> None:
        if not isinstance(self.relative, bool | np.bool_):
            raise ValueError(f"relative must be True or False; got {self.relative!r}")
        object.__setattr__(self, "relative", bool(self.relative))

    def diagrams(self, outcome: Any, view: str = "tips") -> dict[int, Floats]:
        """Return ``{0: array of shape (k, 2)}`` for the "tips" or the "lobes", highest first."""
        if view not in self._views:
            raise ValueError(f'view must be "tips" or "lobes"; got {view!r}')
        return {0: self._bars([outcome])[self._views.index(view)][0].pairs}

    def locate(self, outcome: Any, spacing: ArrayLike | None = None) -> dict[str, Floats]:
        """Find the "tips" and "lobes", a row for each bar, and the "centre".

        Places are an image's indexes, or an outline's coordinates.
        """
        return places(Reading(outcome, spacing))  # type: ignore[arg-type]

    def plot(
        self, outcome: Any, spacing: ArrayLike | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw an object, or a volume's shadow, with its tips (triangles) and lobes (rings)."""
        from fastsil.filtrations.shape.picture import draw_object

        return draw_object(outcome, self.locate(outcome, spacing), spacing, ax)

    @property
    def _views(self) -> tuple[str, ...]:
        return ("tips", "lobes")

    @property
    def _depends_on_size(self) -> bool:
        return not self.relative

    def _words(self, view: str, degree: int | None, scale: str) -> dict[str, Any]:
        unit = "radii" if self.relative else scale.removeprefix("distance in ")
        return {
            "feature": view,
            "axis": "distance from the centre" if view == "tips" else "depth below the edge",
            "unit": unit,
            "place": "{} from the centre" if view == "tips" else "a depth of {}",
            "guide": GUIDES[view]
            + " One radius is that of a round object of the same size." * self.relative,
        }

    def _prepare(self, reading: Reading) -> Reading:
        return measured(reading, self.relative)

    def _bars(self, outcomes: Sequence[Any]) -> list[dict[int, Bars]]:
        units = [o if type(o) is Features else measured(Reading(o)).outcome for o in outcomes]
        radii = [unit.radius if self.relative else 1 for unit in units]
        views = []
        for peaks in [unit.tips for unit in units], [unit.lobes for unit in units]:
            counts = np.array([0, *map(len, peaks)], np.intp)
            pairs = np.array([peak[:2] for each in peaks for peak in each]).reshape(-1, 2)
            views.append({0: Bars(pairs / np.repeat(radii, counts[1:])[:, None], counts.cumsum())})
        return views
