"""Check, copy, fit and call the user's scikit-learn learners."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from tate.inputs.arrays import Floats, Ints
from tate.inputs.sample import Sample


def check_learner(learner: Any, name: str, method: str, kind: str) -> None:
    if isinstance(learner, type):
        raise TypeError(f"{name} must be an instance: write {learner.__name__}()")
    # The class is asked too, since a stack has probabilities only once it is fitted.
    if not hasattr(learner, "fit") or not (
        hasattr(learner, method) or hasattr(type(learner), method)
    ):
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
    if hasattr(type(learner), "named_estimators"):
        # A stack or a vote hands the weights on under one name, which all its members must take.
        members = [*learner.named_estimators.values(), getattr(learner, "final_estimator", None)]
        names = {weight_argument(member) for member in members if hasattr(member, "fit")}
        return "sample_weight" if names == {"sample_weight"} else None
    if has_fit_parameter(learner, "sample_weight"):
        return "sample_weight"
    is_search = hasattr(learner, "refit") and hasattr(learner, "estimator")
    return weight_argument(learner.estimator) if is_search else None


def fit_copy(learner: Any, table: Any, target: Any, sample: Sample, units: Ints, seed: int) -> Any:
    """Fit a copy of the learner, with the seeds, grid and clusters that the user left open."""
    from sklearn.base import clone

    from tate.models.fourier import FourierRegression

    model = copy.deepcopy(clone(learner, safe=False))  # a frozen learner is its own clone
    for part in _parts(model):
        if hasattr(part, "set_params") and _settings(part).get("random_state", 0) is None:
            part.set_params(random_state=seed)
        elif hasattr(part, "split") and getattr(part, "random_state", 0) is None:
            part.random_state = seed
        if isinstance(part, FourierRegression) and part.grid is None:
            part.grid = sample.grid
    if sample.grouping.clusters is not None:
        # Splits made here reach a learner at any depth, which an argument of `fit` would not.
        for part in _parts(model, stop_at="cv"):
            if _takes_groups(getattr(part, "cv", None)):
                part.cv = list(part.cv.split(table, target, sample.grouping.clusters[units]))
    argument = weight_argument(model) if sample.weighted else None
    model.fit(table, target, **({argument: sample.weights[units]} if argument else {}))
    return model


def fit_columns(
    learner: Any, table: Any, columns: Floats, sample: Sample, units: Ints, seed: int
) -> list[Any]:
    """Return one model for all the columns or, if the learner cannot, one for each."""
    if columns.shape[1] > 1:
        # Tags do not tell: searches and other wrappers hide whether they take several targets.
        # Each library refuses with an error of its own, and any other cause raises again below.
        with contextlib.suppress(Exception):
            return [fit_copy(learner, table, columns, sample, units, seed)]
    return [fit_copy(learner, table, column, sample, units, seed) for column in columns.T]


def predict_columns(models: list[Any], table: Any) -> Floats:
    """Return each model's expected targets, which for a classifier is the chance of a 1."""
    if hasattr(models[0], "classes_"):
        return np.column_stack([predict_chances(model, table)[:, 1] for model in models])
    return np.column_stack([_checked(model.predict(table), model) for model in models])


def predict_chances(model: Any, table: Any) -> Floats:
    if not hasattr(model, "predict_proba"):
        raise TypeError(f"propensity must be a classifier with predict_proba; got {model!r}")
    chances = _checked(model.predict_proba(table), model)
    return np.column_stack([1 - chances[:, 1], chances[:, 1]]) if chances.shape[1] == 2 else chances


def _parts(value: Any, stop_at: str | None = None) -> Iterator[Any]:
    """Yield a learner and all that its settings hold, such as the candidates of a search.

    What has the setting `stop_at` is not opened.
    """
    yield value
    if isinstance(value, list | tuple):
        inner = list(value)
    else:
        settings = value if isinstance(value, dict) else _settings(value)
        inner = [] if stop_at in settings else list(settings.values())
    for each in inner:
        yield from _parts(each, stop_at)


def _settings(part: Any) -> dict[str, Any]:
    if isinstance(part, type) or not hasattr(part, "get_params"):
        return {}
    return {name: value for name, value in part.get_params().items() if "__" not in name}


def _takes_groups(splitter: Any) -> bool:
    if hasattr(splitter, "get_metadata_routing"):
        return bool(splitter.get_metadata_routing().consumes("split", ["groups"]))
    return hasattr(splitter, "get_n_splits")


def _checked(predictions: Any, model: Any) -> Floats:
    values = np.asarray(predictions, dtype=np.float64)
    if not np.isfinite(values).all():
        raise ValueError(f"{type(model).__name__} predicted NaN or infinity; check its inputs")
    return values
