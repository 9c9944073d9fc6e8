"""Covariates: as the user gave them, and as numbers for the default models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import narwhals.stable.v1 as nw
import numpy as np
import pandas as pd

from fastsil import Notice
from tate.inputs.arrays import Floats, Ints
from tate.inputs.features import common_levels
from tate.inputs.grouping import is_constant, renumber
from tate.inputs.notices import InputError
from tate.inputs.outliers import FEW_VALUES, code_notices, outlier_notices
from tate.inputs.rows import Rows

MOST_CODES = 25


@dataclass(frozen=True, eq=False)
class Covariates:
    """The analysed units' covariates.

    `numbers` has NaN for what is missing. A categorical column holds positions in its `levels`,
    and a numeric one has the levels None. `notices` say what the default models cannot use well.
    """

    given: Any
    numbers: Floats
    names: list[str]
    levels: list[list[Any] | None]
    notices: tuple[Notice, ...] = ()

    def take(self, units: Ints) -> Any:
        """Return rows for the user's own models: as given, but any frame as one of pandas."""
        return _take(self.given, units)

    def within(self, strata: Ints) -> "Covariates":
        """Keep, for the default models, the covariates that vary within some stratum."""
        kept = [j for j, x in enumerate(self.numbers.T) if not is_constant(renumber(x), strata)]
        names, levels = [self.names[j] for j in kept], [self.levels[j] for j in kept]
        notices = tuple(notice for notice in self.notices if notice.column in names)
        return Covariates(self.given, self.numbers[:, kept], names, levels, notices)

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
    rows.check(given if _is_indexed(covariates) else range(len(given)), "covariates")
    if n < rows.count:
        given = _take(given, rows.kept)
    table = pd.DataFrame(given, copy=False)
    names = [str(name) if hasattr(given, "columns") else f"x{name}" for name in table.columns]
    numbers, levels = np.empty(table.shape), []
    notices: list[Notice] = []
    for j, name in enumerate(names):
        column, values = table.iloc[:, j], numbers[:, j]
        values[:], column_levels = _read_column(column, name)
        levels.append(column_levels)
        if not for_defaults:
            values[np.isinf(values)] = np.nan
            if column_levels is None:
                notices += code_notices(name, values, rows.kept)
        elif column_levels is None:
            notices += _check_numbers(name, values, rows.kept)
        else:
            declared = isinstance(column.dtype, pd.CategoricalDtype)
            notices += _check_categories(name, values, column_levels, declared, rows.kept)
    return Covariates(given, numbers, names, levels, tuple(notices))


def _check_numbers(name: str, values: Floats, rows: Ints) -> list[Notice]:
    if np.isinf(values).any():
        raise InputError(
            f"covariate {name!r} is infinite for unit {rows[np.isinf(values).argmax()]}",
            "use NaN for a missing value",
            column=name,
        )
    return outlier_notices(name, values, rows) or code_notices(name, values, rows)


def _check_categories(
    name: str, codes: Floats, levels: list[Any], declared: bool, rows: Ints
) -> Iterator[Notice]:
    seen = codes[~np.isnan(codes)]
    is_number = pd.to_numeric(pd.Series(levels, dtype=str), errors="coerce").notna().to_numpy()
    reason = f"covariate {name!r} was read as {len(levels)} categories"
    if not declared and is_number.sum() > FEW_VALUES and is_number[seen.astype(int)].mean() > 0.5:
        strays = np.flatnonzero(np.isin(codes, np.flatnonzero(~is_number)))
        reason += ", though they look like numbers"
        if len(strays):
            reason = f"covariate {name!r} holds numbers and the text "
            reason += f"{levels[int(codes[strays[0]])]!r}, which makes it {len(levels)} categories"
        remedy = (
            'convert it with pd.to_numeric(..., errors="coerce"), or with .astype("category") if '
            "they are categories"
        )
        parts: Any = {"units": rows[strays], "column": name, "argument": "covariates"}
        if len(strays) and is_number.sum() > MOST_CODES:
            raise InputError(reason, remedy, **parts)
        yield Notice("numbers_as_text", reason, remedy=remedy, **parts)
    elif len(seen) and np.isin(seen, common_levels(seen)).mean() < 0.75:
        yield Notice(
            "rare_categories",
            f"{reason}, many of them too rare to adjust for; convert it to numbers, merge its "
            "levels or leave it out",
            remedy="if they are sites, litters or pairs, pass them as strata=",
            column=name,
            argument="covariates",
        )


def _is_indexed(covariates: Any) -> bool:
    """Whether pandas gave the rows their labels. Other inputs are matched by position."""
    columns = covariates.values() if isinstance(covariates, dict) else [covariates]
    return any(isinstance(column, pd.Series | pd.DataFrame) for column in columns)


def _take(table: Any, units: Ints) -> Any:
    return table.iloc[units] if isinstance(table, pd.DataFrame) else table[units]


def _as_table(covariates: Any) -> Any:
    if isinstance(covariates, pd.DataFrame):
        return covariates
    if hasattr(covariates, "tocsr"):  # a sparse matrix
        return covariates.toarray()
    if isinstance(covariates, pd.Series):
        return covariates.to_frame()
    if isinstance(covariates, dict):
        indexes = [c.index for c in covariates.values() if isinstance(c, pd.Series)]
        if not all(index.equals(indexes[0]) for index in indexes):
            raise ValueError("the indexes of the Series in covariates differ; align them first")
        return pd.DataFrame(covariates)
    frame = nw.from_native(covariates, allow_series=True, pass_through=True)
    if isinstance(frame, nw.Series | nw.DataFrame | nw.LazyFrame):
        return _to_pandas(frame.to_frame() if isinstance(frame, nw.Series) else frame)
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


def _to_pandas(frame: Any) -> pd.DataFrame:
    """Convert column by column, since polars would need pyarrow to convert a frame."""
    columns = {}
    for name, column in frame.lazy().collect().to_dict().items():
        if column.dtype in (nw.Categorical, nw.Enum):
            columns[name or "x0"] = pd.Series(column.to_list(), dtype="category")
        else:
            columns[name or "x0"] = pd.Series(column.to_numpy())
    return pd.DataFrame(columns)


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
