"""Fast persistence diagrams, and the curves that summarise them.

The names in ``__all__`` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fastsil.batch.compute import compute_curves, compute_diagrams
from fastsil.batch.curves import Curves
from fastsil.bootstrap.draws import bootstrap_sup
from fastsil.core import released as _released
from fastsil.core import version as _version
from fastsil.core.channel import Channel
from fastsil.core.cloud import Cloud
from fastsil.core.graph import Graph
from fastsil.core.notice import Notice
from fastsil.core.outline import Outline
from fastsil.filtrations.alpha.filtration import Alpha
from fastsil.filtrations.cubical.filtration import Cubical
from fastsil.filtrations.flag.rips import Rips
from fastsil.filtrations.graph.height import GraphHeight
from fastsil.filtrations.graph.sublevel import GraphSublevel
from fastsil.filtrations.mixing import Mixing
from fastsil.filtrations.precomputed import Precomputed
from fastsil.filtrations.shape.filtration import Shape
from fastsil.plot import plot_diagram
from fastsil.prepare.distance import SignedDistance
from fastsil.prepare.normalize import Normalize
from fastsil.prepare.resample import Resample
from fastsil.prepare.segment import Segment
from fastsil.prepare.smooth import Smooth
from fastsil.summaries.betti import Betti
from fastsil.summaries.euler import Euler
from fastsil.summaries.landscape import Landscape
from fastsil.summaries.silhouette import Silhouette

if TYPE_CHECKING:
    from fastsil.readers.graphs.graph import read_graph
    from fastsil.readers.images.image import read_image
    from fastsil.readers.images.scan import Scan, inspect_image
    from fastsil.readers.points.points import inspect_points, read_points
    from fastsil.readers.text.file import TextFile
    from fastsil.transformer import CurveTransformer

__version__ = _version.VERSION

__all__ = [
    "Alpha",
    "Betti",
    "Channel",
    "Cloud",
    "Cubical",
    "CurveTransformer",
    "Curves",
    "Euler",
    "Graph",
    "GraphHeight",
    "GraphSublevel",
    "Landscape",
    "Mixing",
    "Normalize",
    "Notice",
    "Outline",
    "Precomputed",
    "Resample",
    "Rips",
    "Scan",
    "Segment",
    "Shape",
    "SignedDistance",
    "Silhouette",
    "Smooth",
    "TextFile",
    "bootstrap_sup",
    "compute_curves",
    "compute_diagrams",
    "inspect_image",
    "inspect_points",
    "plot_diagram",
    "read_graph",
    "read_image",
    "read_points",
]

# Loaded on first use, since scikit-learn and the readers are slow to import.
_LAZY = {
    "CurveTransformer": "transformer",
    "ImageInfo": "readers.images.scan",  # what `inspect_image` returns, for its pickles
    "Scan": "readers.images.scan",
    "TextFile": "readers.text.file",
    "inspect_image": "readers.images.scan",
    "inspect_points": "readers.points.points",
    "read_graph": "readers.graphs.graph",
    "read_image": "readers.images.image",
    "read_points": "readers.points.points",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'fastsil' has no attribute {name!r}")
    module = import_module(f"fastsil.{_LAZY[name]}")
    for each in (each for each, path in _LAZY.items() if path == _LAZY[name]):
        globals()[each] = getattr(module, each)
        _released.publish(globals()[each])
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


for _name in globals().keys() & __all__:
    _released.publish(globals()[_name])
_released.restore_modules(globals())
