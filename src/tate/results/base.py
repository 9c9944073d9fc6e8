"""The one shape of all results: a family of contrasts, of which two arms are the case of one."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import pandas as pd

import fastsil as fs
from tate.inference.bands import TestResult
from tate.inputs.notices import texts
from tate.results.stored import Stored
from tate.results.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Stored, ABC):
    """What every result offers. The report and the command read `_view`, and nothing else.

    A subclass also has ``grid``, ``labels`` and ``notices``, as fields or as properties.
    """

    if TYPE_CHECKING:

        @property
        def notices(self) -> tuple[fs.Notice, ...]: ...

    @abstractmethod
    def band(self, level: float = 0.95) -> Any: ...

    @abstractmethod
    def test(self, level: float = 0.95) -> TestResult: ...

    @abstractmethod
    def significant_ranges(self, level: float = 0.95) -> pd.DataFrame: ...

    @abstractmethod
    def to_frame(self, level: float = 0.95) -> pd.DataFrame: ...

    @abstractmethod
    def plot(self, level: float = 0.95, *, ax: Any = None) -> "Figure": ...

    def summary(self, level: float = 0.95) -> str:
        """Return the text that ``print`` shows, with any warnings."""
        return "\n".join([self._summary(level), *(f"Warning: {t}" for t in texts(self.notices))])

    def __repr__(self) -> str:
        return self.summary()

    @abstractmethod
    def _summary(self, level: float) -> str: ...

    @abstractmethod
    def _view(self, level: float) -> View: ...
