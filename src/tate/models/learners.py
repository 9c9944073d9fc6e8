"""Check, copy, fit and call the user's scikit-learn learners."""

from typing import Any

import numpy as np

from tate._arrays import Floats, Ints
from tate.inputs.sample import Sample


def check_learner(learner: Any, name: str, method: str, kind: str) -> None:
    if isinstance(learner, type):
        raise TypeError(f"{name} must be an instance: write {learner.__name__}()")
    if not hasattr(learner, "fit") or not hasattr(learner, method):
        raise TypeError(
            f"{name} must be a scikit-learn {kind} with fit and {method}; got {learner!r}"
        )
    if kind == "regressor" and hasattr(learner, "predict_proba"):
        raise TypeError(f"{name} must be a regressor, but {type(learner).__name__} is a classifier")


def weight_argument(learner: Any) -> str | None:
    """Name the argument of ``fit`` that takes sample weights, if there is one."""
    from sklearn.utils.validation import has_fit_parameter

    if hasattr(learner, "steps"):
        name, last = learner.steps[-1]
        inner = weight_argument(last)
        return inner and f"{name}__{inner}"
    if has_fit_parameter(learner, "sample_weight"):
        return "sample_weight"
    is_search = hasattr(learner, "refit") and hasattr(learner, "estimator")
    return weight_argument(learner.estimator) if is_search else None


def fit_copy(learner: Any, table: Any, target: Any, sample: Sample, units: Ints, seed: int) -> Any:
    """Fit a copy of the learner, in which every seed that the user left open is set."""
    from sklearn.base import clone

    from tate.models.fourier import FourierRegression

    model = clone(learner, safe=False)
    settings = model.get_params() if hasattr(model, "get_params") else {}
    for name, value in settings.items():
        if name.rpartition("__")[2] == "random_state" and value is None:
            model.set_params(**{name: seed})
        elif hasattr(value, "split") and getattr(value, "random_state", 0) is None:
            value.random_state = seed
    for part in (model, *settings.values()):
        if isinstance(part, FourierRegression) and part.grid is None:
            part.grid = sample.grid
    argument = weight_argument(model) if sample.weighted else None
    model.fit(table, target, **({argument: sample.weights[units]} if argument else {}))
    return model


def fit_columns(
    learner: Any, table: Any, columns: Floats, sample: Sample, units: Ints, seed: int
) -> list[Any]:
    """Return one model for all the columns or, if the learner cannot, one for each."""
    if columns.shape[1] > 1:
        # Tags do not tell: searches and other wrappers hide whether they take several targets.
        try:
            return [fit_copy(learner, table, columns, sample, units, seed)]
        except ValueError:
            pass  # any other cause raises again below
    return [fit_copy(learner, table, column, sample, units, seed) for column in columns.T]


def predict_columns(models: list[Any], table: Any) -> Floats:
    return np.column_stack([_checked(model.predict(table), model) for model in models])


def predict_chances(model: Any, table: Any) -> Floats:
    chances = _checked(model.predict_proba(table), model)
    return np.column_stack([1 - chances[:, 1], chances[:, 1]]) if chances.shape[1] == 2 else chances


def _checked(predictions: Any, model: Any) -> Floats:
    values = np.asarray(predictions, dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{type(model).__name__} predicted NaN or infinity; check its inputs")
    return values
