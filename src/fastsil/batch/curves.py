"""The result of `compute_curves`, and its file format."""

import json
import operator
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from fastsil.batch.files import replacing
from fastsil.core.bars import Floats, as_floats, check_grid

FORMAT = "fastsil curves"
VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Curves:
    """Every unit's curves on one grid. ``len(curves)`` is the number of units.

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

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> fs.Curves(np.zeros((5, 1, 3)), grid=[0, 1, 2], labels=["H0"])
    Curves(5 units, channels ('H0',), 3 grid points from 0 to 2)
    """

    values: Floats
    grid: Floats
    labels: tuple[str, ...]
    failures: dict[int, str] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        values, grid = as_floats(self.values, "values"), check_grid(self.grid).copy()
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
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "grid", grid)
        object.__setattr__(self, "labels", tuple(map(str, labels)))
        object.__setattr__(self, "failures", failures)
        object.__setattr__(self, "metadata", dict(self.metadata))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return (
            f"Curves({len(self)} units{failed}, channels {self.labels}, "
            f"{len(self.grid)} grid points from {self.grid[0]:g} to {self.grid[-1]:g})"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy ``.npz`` archive under exactly this name, whole or not at all."""
        header = {
            "format": FORMAT,
            "version": VERSION,
            "labels": self.labels,
            "failures": list(self.failures.items()),
            "metadata": self.metadata,
        }
        try:
            text = json.dumps(header)
        except (TypeError, ValueError) as error:
            raise ValueError(f"metadata must hold only what JSON can: {error}") from error
        with replacing(Path(path), durable=True) as file:
            header_bytes = np.frombuffer(text.encode(), dtype=np.uint8)
            np.savez(file, header=header_bytes, grid=self.grid, values=self.values)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a file that `save` wrote. Nothing in it is ever run as code."""
        from numpy.lib.npyio import NpzFile

        with open(path, "rb") as file:
            try:
                archive: Any = NpzFile(file, allow_pickle=False)
                header = json.loads(archive["header"].tobytes())
                if header["format"] != FORMAT:
                    raise ValueError(f"its format is {header['format']!r}")
                if header["version"] <= VERSION:
                    arrays = archive["values"], archive["grid"]
                    failures = dict(header["failures"])
                    return cls(*arrays, header["labels"], failures, header["metadata"])
            except MemoryError:
                raise
            except Exception as error:  # a damaged archive fails in many ways
                raise ValueError(
                    f"{path} is damaged, or is not a file that Curves.save wrote ({error})"
                ) from error
        raise ValueError(
            f"{path} has format version {header['version']}, and this fastsil reads up to "
            f"{VERSION}; upgrade fastsil"
        )
