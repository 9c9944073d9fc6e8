"""Doubly robust estimates of a treatment's effect on curves, with bands and tests.

The names in ``__all__`` are the public API. Every submodule but `datasets` is private.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from fastsil import __version__ as __version__

if TYPE_CHECKING:
    from tate import datasets as datasets
    from tate.designs.dose import dose_response as dose_response
    from tate.designs.over_time import over_time as over_time
    from tate.designs.power import power as power
    from tate.designs.randomization import randomization_test as randomization_test
    from tate.designs.several_arms import compare as compare
    from tate.designs.two_arms import estimate as estimate
    from tate.inference.testing import TestResult as TestResult
    from tate.inputs.notices import EstimationWarning as EstimationWarning
    from tate.models.fourier import FourierRegression as FourierRegression
    from tate.results.along import Along as Along
    from tate.results.comparison import Comparison as Comparison
    from tate.results.compliers import ComplierEffect as ComplierEffect
    from tate.results.curve import CurveEstimate as CurveEstimate
    from tate.results.diagnostics import Diagnostics as Diagnostics
    from tate.results.dose import DoseResponse as DoseResponse
    from tate.results.dose_diagnostics import DoseDiagnostics as DoseDiagnostics
    from tate.results.effect import Effect as Effect
    from tate.results.family import Contrasts as Contrasts
    from tate.results.over_time import OverTime as OverTime
    from tate.results.relative import RelativeEffect as RelativeEffect
    from tate.results.sensitivity import Sensitivity as Sensitivity
    from tate.results.subgroups import Subgroups as Subgroups
    from tate.study.report.notebook import report as report

# Loaded on first use, so that `tate --help` does not wait for pandas, SciPy and scikit-learn.
# Pickles know a class by its name here, so its module may move.
_MODULES = {
    "Along": "results.along",
    "Comparison": "results.comparison",
    "ComplierEffect": "results.compliers",
    "Contrasts": "results.family",
    "CurveEstimate": "results.curve",
    "Diagnostics": "results.diagnostics",
    "DoseDiagnostics": "results.dose_diagnostics",
    "DoseResponse": "results.dose",
    "Effect": "results.effect",
    "EstimationWarning": "inputs.notices",
    "FourierRegression": "models.fourier",
    "OverTime": "results.over_time",
    "RelativeEffect": "results.relative",
    "Sensitivity": "results.sensitivity",
    "Subgroups": "results.subgroups",
    "TestResult": "inference.testing",
    "compare": "designs.several_arms",
    "datasets": "datasets",
    "dose_response": "designs.dose",
    "estimate": "designs.two_arms",
    "over_time": "designs.over_time",
    "power": "designs.power",
    "randomization_test": "designs.randomization",
    "report": "study.report.notebook",
}

# The private classes that the pickles of 0.2.0 name here, and the modules that those of 0.1.0 name.
_FORMER_CLASSES = (
    "_Arm _Bootstrap _Confounding _Contrast _Contrasts _DoseDiagnostics _Inference _Leverage _Mean "
    "_Note _Residuals _Rows _Tails"
)
_FORMER_MODULES = "_curve _diagnostics _effect _fourier _inference _influence _inputs"

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name in _FORMER_CLASSES.split():
        if name[1:] in _MODULES:
            return __getattr__(name[1:])
        return import_module("tate.results.stored").former(name[1:])
    if name not in _MODULES:
        raise AttributeError(f"module 'tate' has no attribute {name!r}")
    module = import_module(f"tate.{_MODULES[name]}")
    _publish()
    return module if name == "datasets" else globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _publish() -> None:
    """Adopt whatever has been imported, since a function's results never pass through here."""
    for name, path in _MODULES.items():
        value = getattr(sys.modules.get(f"tate.{path}"), name, None)
        if value is not None:
            value.__module__ = "tate"
            globals()[name] = value


class _Former(ModuleType):
    def __getattr__(self, name: str) -> Any:
        return __getattr__(name if name in _MODULES else f"_{name}")


for _name in _FORMER_MODULES.split():
    sys.modules[f"tate.{_name}"] = _Former(f"tate.{_name}")
