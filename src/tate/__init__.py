"""Doubly robust estimates of a treatment's effect on curves, with bands and tests.

The names in ``__all__`` are the public API. Every submodule but `datasets` is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastsil import __version__ as __version__

if TYPE_CHECKING:
    from tate import datasets as datasets
    from tate._estimate import estimate as estimate
    from tate.inference.bands import TestResult as TestResult
    from tate.models.fourier import FourierRegression as FourierRegression
    from tate.results.curve import CurveEstimate as CurveEstimate
    from tate.results.diagnostics import Diagnostics as Diagnostics
    from tate.results.diagnostics import EstimationWarning as EstimationWarning
    from tate.results.effect import Effect as Effect
    from tate.results.effect import Subgroups as Subgroups

# Loaded on first use, so that `tate --help` does not wait for pandas, SciPy and scikit-learn.
_MODULES = {
    "CurveEstimate": "results.curve",
    "Diagnostics": "results.diagnostics",
    "Effect": "results.effect",
    "EstimationWarning": "results.diagnostics",
    "FourierRegression": "models.fourier",
    "Subgroups": "results.effect",
    "TestResult": "inference.bands",
    "datasets": "datasets",
    "estimate": "_estimate",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tate' has no attribute {name!r}")
    module = import_module(f"tate.{_MODULES[name]}")
    return module if name == "datasets" else getattr(module, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
