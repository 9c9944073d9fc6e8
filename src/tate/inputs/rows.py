"""Read an argument that holds one entry for each unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tate.inputs.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of the user's inputs, and which of them are analysed."""

    count: int
    kept: Ints
    index: Any = None

    @property
    def everyone(self) -> "Rows":
        return Rows(self.count, np.arange(self.count), self.index)

    def check(self, values: Any, name: str) -> None:
        """Raise unless `values` has a row for each unit, and pandas inputs agree on their order."""
        if len(values) != self.count:
            raise ValueError(f"{name} has {len(values)} rows, but there are {self.count} curves")
        if is_pandas(values) and self.index is not None and not values.index.equals(self.index):
            raise ValueError(
                f"the index of {name} differs from that of the other pandas inputs; align them "
                "with .loc or .reindex, or pass .to_numpy() to match rows by position"
            )

    def column(self, values: Any, name: str) -> Any:
        """Return the analysed units' entries as a Series that is indexed by row number."""
        array = values if hasattr(values, "ndim") else _from_list(values, name)
        if array.ndim == 0 or array.shape[1:] not in ((), (1,)):
            got = repr(values) if array.ndim == 0 else f"shape {array.shape}"
            raise ValueError(f"{name} must hold one value for each unit; got {got}")
        self.check(array, name)
        flat = np.asarray(array).reshape(-1)[self.kept]
        missing = pd.isna(flat)
        if np.ma.isMaskedArray(array):
            missing |= np.ma.getmaskarray(array).reshape(-1)[self.kept]
        if missing.any():
            raise ValueError(
                f"{name} is missing for unit {self.kept[missing.argmax()]} "
                f"({missing.sum()} in all); fill it in, or leave those units out"
            )
        return pd.Series(flat, index=self.kept)

    def numbers(self, values: Any, name: str) -> Floats:
        column = self.column(values, name)
        try:
            return column.to_numpy(dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must be numbers: {error}") from None

    def codes(self, values: Any, name: str) -> tuple[Ints, list[Any]]:
        """Return each unit's position in the list of distinct values, and that list."""
        codes, levels = pd.factorize(self.column(values, name), sort=True)
        return codes, levels.tolist()

    def codes_or_none(self, values: Any, name: str) -> tuple[Ints, list[Any]]:
        """As `codes`, with -1 for the units that a masked array hides."""
        codes, shown = np.full(len(self.kept), -1), np.ones(len(self.kept), dtype=bool)
        if np.ma.isMaskedArray(values) and values.size == self.count:
            shown = ~np.ma.getmaskarray(values).reshape(-1)[self.kept]
        codes[shown], levels = Rows(self.count, self.kept[shown], self.index).codes(values, name)
        return codes, levels


def is_pandas(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


def _from_list(values: Any, name: str) -> Any:
    # NumPy alone would turn a NaN among strings into the text "nan".
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must hold one value for each unit, not ragged rows") from None
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array
