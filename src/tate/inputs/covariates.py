"""Covariates: as the user gave them, and as numbers for the default models."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse, special

from tate._arrays import Floats, Ints
from tate.inputs.sample import Rows

MOST_LEVELS = 200
RAREST_LEVEL = 3
SKEWED = 2.0


@dataclass(frozen=True, eq=False)
class Covariates:
    """The analysed units' covariates.

    `numbers` has NaN for what is missing. A categorical column holds positions in its `levels`,
    and a numeric one has the levels None.
    """

    given: Any
    numbers: Floats
    names: list[str]
    levels: list[list[Any] | None]

    def take(self, units: Ints) -> Any:
        """Return rows in the form in which they were given, for the user's own models."""
        return _take(self.given, units)

    def extended(self, names: list[str], values: Floats) -> "Covariates":
        """Append numeric columns, of shape (n, len(names))."""
        if not self.names:
            given = values if names else self.given
        elif isinstance(self.given, pd.DataFrame):
            # scikit-learn refuses a mix of text and other column names.
            named = isinstance(self.given.columns[0], str)
            columns = names if named else range(len(self.names), len(self.names) + len(names))
            given = pd.concat([self.given, pd.DataFrame(values, self.given.index, columns)], axis=1)
        else:
            given = np.hstack(
                [self.given, values], dtype=None if self.given.dtype.kind in "biuf" else object
            )
        numbers, levels = np.hstack([self.numbers, values]), self.levels + [None] * len(names)
        return replace(self, given=given, numbers=numbers, names=self.names + names, levels=levels)


def read_covariates(rows: Rows, covariates: Any, for_defaults: bool) -> Covariates:
    """Validate the covariates, strictly if the default models are to read them."""
    n = len(rows.kept)
    if covariates is None or getattr(covariates, "shape", ())[1:] == (0,):
        return Covariates(np.zeros((n, 1)), np.zeros((n, 0)), [], [])
    given = _as_table(covariates)
    rows.check(given, "covariates")
    if n < rows.count:
        given = _take(given, rows.kept)
    table = pd.DataFrame(given, copy=False)
    names = [str(name) if hasattr(given, "columns") else f"x{name}" for name in table.columns]
    numbers, levels = np.empty(table.shape), []
    for j, name in enumerate(names):
        numbers[:, j], column_levels = _read_column(table.iloc[:, j], name)
        levels.append(column_levels)
        infinite = np.isinf(numbers[:, j])
        if for_defaults and infinite.any():
            raise ValueError(
                f"covariate {name!r} is infinite for unit {rows.kept[infinite.argmax()]}; "
                "use NaN for a missing value"
            )
        numbers[infinite, j] = np.nan
    return Covariates(given, numbers, names, levels)


def _take(table: Any, units: Ints) -> Any:
    return table.iloc[units] if isinstance(table, pd.DataFrame) else table[units]


def _as_table(covariates: Any) -> Any:
    if isinstance(covariates, pd.DataFrame):
        return covariates
    if sparse.issparse(covariates):
        return covariates.toarray()
    if isinstance(covariates, pd.Series):
        return covariates.to_frame()
    if isinstance(covariates, dict):
        indexes = [c.index for c in covariates.values() if isinstance(c, pd.Series)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the indexes of the Series in covariates differ; align them first")
        return pd.DataFrame(covariates)
    if np.ma.isMaskedArray(covariates):
        covariates = np.ma.filled(covariates.astype(np.float64), np.nan)
    try:
        array = np.asarray(covariates)
    except ValueError:
        raise ValueError("covariates must be a table, but its rows are ragged") from None
    if array.dtype.kind in "US" and not isinstance(covariates, np.ndarray):
        array = np.asarray(covariates, dtype=object)  # keeps the numbers of mixed rows
    if array.dtype.names:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"covariates must be a table with one row for each unit; got shape {array.shape}"
        )
    return array[:, None] if array.ndim == 1 else array


def _read_column(column: Any, name: str) -> tuple[Floats, list[Any] | None]:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind == "complex":
        raise ValueError(f"covariate {name!r} is complex; pass its parts as two columns")
    if kind in ("date", "datetime", "datetime64"):
        column, kind = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC"), "timedelta"
    if kind.startswith("timedelta"):
        column, kind = pd.to_timedelta(column).dt.total_seconds(), "floating"
    if kind in ("floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"):
        return column.to_numpy(dtype=np.float64, na_value=np.nan), None
    try:
        codes, levels = pd.factorize(column)
    except TypeError:
        raise ValueError(f"covariate {name!r} must hold numbers, text or categories") from None
    return np.where(codes < 0, np.nan, codes), levels.tolist()


def common_levels(codes: Floats) -> Ints:
    """Return the levels that are frequent enough for a column of their own."""
    counts = np.bincount(codes[~np.isnan(codes)].astype(np.intp))
    ranked = np.argsort(-counts, kind="stable")[:MOST_LEVELS]
    return np.sort(ranked[counts[ranked] >= RAREST_LEVEL])


@dataclass(frozen=True, eq=False)
class _Column:
    """How one covariate becomes features."""

    levels: Ints | None = None
    fill: float = 0.0
    flag_missing: bool = False
    quantiles: tuple[Floats, Floats] | None = None

    @classmethod
    def fit(cls, values: Floats, categorical: bool) -> Self:
        seen = values[~np.isnan(values)]
        gaps = len(seen) < len(values)
        if categorical or not len(seen):
            return cls(levels=common_levels(values), flag_missing=gaps)
        fill, quantiles = float(seen.mean()), None
        centred = seen - fill
        if abs(centred**2 @ centred) > SKEWED * len(seen) * centred.std() ** 3:
            # Incomes and lab values often act through their logarithm or rank.
            shares = np.linspace(0.005, 0.995, 100)
            points, first = np.unique(np.quantile(seen, shares), return_index=True)
            quantiles = (points, special.ndtri(shares[first])) if len(points) > 10 else None
        return cls(fill=fill, flag_missing=gaps, quantiles=quantiles)

    def features(self, values: Floats) -> list[Any]:
        missing = np.isnan(values)
        flags = [missing] if self.flag_missing else []
        if self.levels is not None:
            return [values == level for level in self.levels] + flags
        filled = np.where(missing, self.fill, values)
        ranks = [] if self.quantiles is None else [np.interp(filled, *self.quantiles)]
        return [filled, *ranks, *flags]


class Encoder:
    """Standardised features, learnt from training rows alone and held within their range.

    Features are rows and units are columns, here and in the default models.
    """

    def __init__(self, numbers: Floats, categorical: list[bool]) -> None:
        self.columns = [_Column.fit(*pair) for pair in zip(numbers.T, categorical, strict=True)]
        raw = self._expand(numbers)
        self.varying = np.ptp(raw, axis=1) > 0
        raw = raw[self.varying]
        self.low, self.high = raw.min(axis=1, keepdims=True), raw.max(axis=1, keepdims=True)
        self.mean, self.spread = raw.mean(axis=1, keepdims=True), raw.std(axis=1, keepdims=True)

    def __call__(self, numbers: Floats) -> Floats:
        raw = self._expand(numbers)[self.varying]
        return (np.clip(raw, self.low, self.high) - self.mean) / self.spread

    def _expand(self, numbers: Floats) -> Floats:
        pairs = zip(self.columns, numbers.T, strict=True)
        features = [feature for column, values in pairs for feature in column.features(values)]
        return np.array(features, dtype=np.float64).reshape(-1, len(numbers))
