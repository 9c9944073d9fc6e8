"""The result of `compute_curves`, and its file format."""

import operator
import os
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastsil.batch.archive import read_archive, write_archive
from fastsil.batch.channels import channels_of
from fastsil.batch.facts.table import Facts, joined
from fastsil.batch.files import replacing
from fastsil.core.bars import Floats, as_floats, check_grid
from fastsil.core.channel import Channel
from fastsil.core.notice import Notice, merged, warn
from fastsil.plot import plot_curves

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Every unit's curves on one grid. ``len(curves)`` is the number of units.

    ``curves[rows]`` picks units by a slice, by indexes or by a boolean for each, and is a `Curves`
    too, even for one index.

    Attributes
    ----------
    values : ndarray of shape (units, channels, len(grid))
    grid : ndarray
    labels : tuple of str
        A distinct name for each channel.
    failures : dict
        The reason for each unit that was skipped, by its index. Its row of `values` is NaN.
    metadata : dict
        Anything that JSON can hold, such as the filtration and summaries.
    channels : tuple of Channel
        What each label stands for.
    notices : tuple of Notice
        What was noticed while the curves were computed, with the units numbered as they are here.
    sizes : ndarray or None
        Each unit's area, volume, length or number of points, before any thinning. NaN if it failed.
        ``metadata["size"]`` has their ``name`` and ``unit``, and says if the curves depend on them.
    facts : dict
        Arrays with a row for each unit, of whichever are known: "size"; an image's "shape",
        "spacing", "scale", "scanner" and "background"; and "count A" for each type A in a cloud.
    regions : dict
        Empty, or each pixel's region counted from 1 ("labels"), the first unit's "image" in 256
        shades, and its "spacing".

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> curves = fs.Curves(np.zeros((5, 1, 3)), grid=[0, 1, 2], labels=["H0"])
    >>> fs.Curves.concatenate([curves, curves[:2]])
    Curves(7 units, channels ('H0',), 3 grid points from 0 to 2)
    """

    values: Floats
    grid: Floats
    labels: tuple[str, ...]
    failures: dict[int, str] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    channels: tuple[Channel, ...] = ()
    notices: tuple[Notice, ...] = ()
    facts: Facts = field(default_factory=dict)
    regions: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _refuse_masked(self.values)
        values, grid = as_floats(self.values, "values"), check_grid(self.grid).copy()
        if isinstance(self.values, np.memmap) and values.base is self.values:
            values = self.values
        labels = (self.labels,) if isinstance(self.labels, str) else tuple(self.labels)
        if not all(isinstance(label, str) for label in labels) or len(set(labels)) < len(labels):
            raise ValueError(f"labels must be distinct strings; got {labels!r}")
        if values.shape[1:] != (len(labels), len(grid)):
            raise ValueError(
                f"values must have shape (units, {len(labels)}, {len(grid)}), to match the labels "
                f"and the grid; got shape {values.shape}"
            )
        failures = {operator.index(unit): str(why) for unit, why in sorted(self.failures.items())}
        if not all(0 <= unit < len(values) for unit in failures):
            raise ValueError(f"the keys of failures must be indexes of the {len(values)} units")
        labels, metadata = tuple(map(str, labels)), dict(self.metadata)
        vars(self).update(values=values, grid=grid, labels=labels, failures=failures)
        vars(self).update(metadata=metadata, notices=tuple(self.notices))
        vars(self).update(channels=channels_of(labels, self.channels, metadata))
        # dataclasses.replace may have changed the number of units.
        facts = {name: rows for name, rows in self.facts.items() if len(rows) == len(values)}
        vars(self).update(facts=facts)

    @property
    def sizes(self) -> Floats | None:
        """Each unit's area, volume, length or number of points, if it is known."""
        return self.facts.get("size")

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        channels = f"{len(self.labels)} channels" if self.regions else f"channels {self.labels}"
        return (
            f"Curves({len(self)} units{failed}, {channels}, "
            f"{len(self.grid)} grid points from {self.grid[0]:g} to {self.grid[-1]:g})"
        )

    def __getitem__(self, rows: Any) -> Self:
        if isinstance(rows, tuple | str):
            raise TypeError(
                "curves[rows] picks units; for channels or grid points, index curves.values"
            )
        if not isinstance(rows, slice):
            rows = np.asarray(rows) if np.size(rows) else np.empty(0, np.intp)
            if rows.dtype == object:  # as a nullable or categorical column gives
                rows = np.array(rows.tolist())
            if rows.ndim > 1 or rows.dtype.kind not in ("biu" if rows.ndim else "iu"):
                raise TypeError(
                    "rows must be a slice, indexes, or True or False for each unit; "
                    f"got {rows.dtype} of shape {rows.shape}"
                )
        units = np.atleast_1d(np.arange(len(self))[rows])
        failed = np.flatnonzero(np.isin(units, list(self.failures)))
        failures = {int(row): self.failures[units[row]] for row in failed}
        notices = tuple(
            notice.about(kept)
            for notice in self.notices
            if len(kept := np.flatnonzero(np.isin(units, notice.units))) or not notice.units
        )
        facts = {name: column[units] for name, column in self.facts.items()}
        is_view = isinstance(rows, slice) and isinstance(self.values, np.memmap) and len(units)
        values = self.values[rows] if is_view else np.asarray(self.values[units])
        return replace(self, values=values, failures=failures, notices=notices, facts=facts)

    def __iter__(self) -> Iterator[Self]:
        return (self[unit : unit + 1] for unit in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    @classmethod
    def concatenate(cls, parts: Iterable["Curves"]) -> Self:
        """Join the units of several batches, which must have been computed in the same way.

        The result keeps the metadata on which they agree. A warning says if their scales differ.
        """
        parts = list(parts)
        if not parts or not all(isinstance(part, Curves) for part in parts):
            raise TypeError("parts must be a list of Curves, with at least one")
        first, start = parts[0], 0
        failures: dict[int, str] = {}
        notices: list[Notice] = []
        for number, part in enumerate(parts):
            _check_alike(first, part, number)
            failures |= {start + unit: reason for unit, reason in part.failures.items()}
            notices += (each.about(start + unit for unit in each.units) for each in part.notices)
            start += len(part)
        scales = {str(part.metadata["scale"]) for part in parts if "scale" in part.metadata}
        if len(scales) > 1:
            reason = "the parts are on different scales, which alone can make their curves differ"
            notices.append(Notice("mixed_scales", f"{reason}: {'; '.join(sorted(scales))}"))
            warn(notices[-1:])
        shared = {
            key: value
            for key, value in first.metadata.items()
            if all(key in part.metadata and part.metadata[key] == value for part in parts)
        }
        values = np.concatenate([part.values for part in parts])
        facts = joined([part.facts for part in parts], list(map(len, parts)))
        if "size" not in shared:
            facts.pop("size", None)
        added: dict[str, Any] = {"channels": first.channels, "regions": first.regions}
        added |= {"notices": merged(notices), "facts": facts}
        return cls(values, first.grid, first.labels, failures, shared, **added)

    def to_frame(self) -> "pd.DataFrame":
        """Tabulate ``unit, channel, t, value``, with a row for each value.

        Failed units have NaN, and their reasons are in the frame's ``attrs["failures"]``.
        """
        import pandas as pd

        axes = {"unit": range(len(self)), "channel": self.labels, "t": self.grid}
        frame = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
        frame["value"] = self.values.ravel()
        frame.attrs["failures"] = dict(self.failures)
        return frame

    def plot(self, by: ArrayLike | None = None, *, ax: Any = None) -> "Figure":
        """Draw each channel's mean curve over some of the units' own, and leave failed units out.

        `by` gives each unit's group, such as its arm. The means are not adjusted for anything.
        `ax` may give one matplotlib Axes for each channel.
        """
        return plot_curves(self.values, self.grid, self.channels, by, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy ``.npz`` archive under exactly this name, whole or not at all."""
        with replacing(Path(path), durable=True) as file:
            write_archive(file, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote, or map one from ``out=``. Nothing in it is run as code."""
        curves: Self = read_archive(path, cls)
        return curves


def _refuse_masked(values: Any) -> None:
    if isinstance(values, list | tuple):
        for part in values:
            if not isinstance(part, float):
                _refuse_masked(part)
    elif isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(
            "values has masked entries, but a curve needs a number at every grid point; leave "
            "those units out, or fill them in with values.filled(...)"
        )


def _check_alike(first: Curves, part: Curves, number: int) -> None:
    if not np.array_equal(part.grid, first.grid):
        raise ValueError(
            f"part {number} is on another grid than part 0: {part!r} and {first!r}. Compute them "
            "on one, as by grid=first.grid"
        )
    if part.labels != first.labels:
        raise ValueError(f"part {number} has channels {part.labels}, and part 0 {first.labels}")
    if not np.array_equal(part.regions.get("labels", ()), first.regions.get("labels", ())):
        raise ValueError(
            f"part {number} has regions other than those of part 0; compute them alike"
        )
    if "filtration" in part.metadata and "filtration" in first.metadata:
        for key in "filtration", "summaries", "prepare", "thin":
            if (theirs := part.metadata.get(key)) != (ours := first.metadata.get(key)):
                raise ValueError(
                    f"part {number} has {key} {theirs}, and part 0 {ours}; compute them alike"
                )
