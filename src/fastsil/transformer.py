"""`compute_curves` as a step of a scikit-learn pipeline."""

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from fastsil.batch.compute import compute_curves
from fastsil.batch.curves import Curves
from fastsil.core.bars import Floats
from fastsil.filtrations.base import Filtration
from fastsil.summaries.silhouette import Silhouette


class CurveTransformer(TransformerMixin, BaseEstimator):
    """Turn outcomes into rows of features: each channel's curve, one after another.

    The grid is learned in `fit` and kept, so held-out outcomes cannot move it. The settings of
    the filtration and of a single summary are nested parameters, such as ``summary__power``.

    Parameters
    ----------
    filtration, summary
        As for `compute_curves`. The summary is ``Silhouette()`` by default.
    grid : int or array
        The number of even points that span the training outcomes' bars, or the grid itself.
    prepare : list of steps, optional
        As for `compute_curves`.
    n_jobs : int
        The number of threads; -1 uses every core.

    Attributes
    ----------
    grid_ : ndarray
    labels_ : tuple of str
        The channels' names.

    Examples
    --------
    >>> import fastsil as fs, numpy as np
    >>> clouds = np.random.default_rng(0).random((6, 50, 2))
    >>> fs.CurveTransformer(fs.Alpha(), grid=20).fit_transform(clouds).shape
    (6, 40)
    """

    __module__ = "fastsil"
    prepare: Any = None  # for pickles of release 0.1.0, which had none

    def __init__(
        self,
        filtration: Filtration,
        summary: Any = Silhouette(),  # noqa: B008
        grid: int | ArrayLike = 100,
        *,
        prepare: Any = None,
        n_jobs: int = -1,
    ) -> None:
        self.filtration = filtration
        self.summary = summary
        self.grid = grid
        self.prepare = prepare
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn the grid from `X`: a list or a stack of outcomes, or a column of them."""
        self._fit(_outcomes(X))
        return self

    def fit_transform(self, X: Any, y: object = None) -> Floats:
        """Do `fit` and `transform`, with one pass of persistence where that is enough."""
        outcomes = _outcomes(X)
        curves = self._fit(outcomes)
        if len(curves.grid) != len(self.grid_):
            curves = self._compute(outcomes, self.grid_)
        return curves.values.reshape(len(curves), -1)

    def transform(self, X: Any) -> Floats:
        """Return an array of shape (units, channels × grid points)."""
        check_is_fitted(self)
        curves = self._compute(_outcomes(X), self.grid_)
        return curves.values.reshape(len(curves), -1)

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        """Name each column by its channel and its index in `grid_`, as in ``H1[17]``."""
        check_is_fitted(self)
        names = [f"{label}[{j}]" for label in self.labels_ for j in range(len(self.grid_))]
        return np.array(names, dtype=object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        params = super().get_params(deep)
        for part in ("filtration", "summary") if deep else ():
            if dataclasses.is_dataclass(params[part]):
                for field in dataclasses.fields(params[part]):
                    params[f"{part}__{field.name}"] = getattr(params[part], field.name)
        return params

    def set_params(self, **params: Any) -> Self:
        nested = {key: params.pop(key) for key in list(params) if "__" in key}
        super().set_params(**params)
        known = self.get_params()
        changes: dict[str, dict[str, Any]] = {}
        for key, value in nested.items():
            if key not in known:
                raise ValueError(f"{key!r} is not a parameter; choose from {', '.join(known)}")
            part, _, name = key.partition("__")
            changes.setdefault(part, {})[name] = value
        for part, settings in changes.items():
            setattr(self, part, dataclasses.replace(known[part], **settings))
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _fit(self, outcomes: Any) -> Curves:
        size = int(self.grid) if isinstance(self.grid, numbers.Integral) else None
        if size is not None and size < 2:
            raise ValueError(f"grid must be an array, or a count of at least 2; got {size}")
        given: Any = self.grid if size is None else None
        curves = self._compute(outcomes, given)
        self.labels_, self.grid_ = curves.labels, curves.grid
        if size not in (None, len(curves.grid)):
            self.grid_ = np.linspace(curves.grid[0], curves.grid[-1], size)
        return curves

    def _compute(self, outcomes: Any, grid: ArrayLike | None) -> Curves:
        options = {"prepare": self.prepare, "n_jobs": self.n_jobs, "progress": False}
        return compute_curves(outcomes, self.filtration, self.summary, grid, **options)


def _outcomes(X: Any) -> Any:
    """Unwrap the single column that a ColumnTransformer passes, and keep what an iterator gives."""
    if hasattr(X, "iloc"):
        X = X.to_numpy()
    if isinstance(X, np.ndarray) and X.dtype.kind in "OU" and X.shape[1:] in ((), (1,)):
        return X.ravel().tolist()
    return list(X) if isinstance(X, Iterator) else X
