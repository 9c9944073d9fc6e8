"""Other libraries' routes to the same diagrams, each given the type that it prefers."""

from collections.abc import Callable, Sequence

import cripser
import dionysus
import numpy as np
from gudhi.sklearn.cubical_persistence import CubicalPersistence

Diagrams = list[dict[int, np.ndarray]]


def gudhi_fast_path(images: Sequence[np.ndarray], degrees: tuple[int, ...]) -> Callable:
    """GUDHI's special code for 2-D images. It has the T construction alone."""
    doubles = [image.astype(float) for image in images]
    transformer = CubicalPersistence(list(degrees), n_jobs=1).fit(doubles)
    return lambda: [
        dict(zip(degrees, unit, strict=True)) for unit in transformer.transform(doubles)
    ]


def cubical_ripser(
    images: Sequence[np.ndarray], top_degree: int = 0, construction: str = "V"
) -> Callable:
    doubles = [np.ascontiguousarray(image, dtype=float) for image in images]

    def diagrams(image: np.ndarray) -> dict[int, np.ndarray]:
        rows = cripser.compute_ph(image, filtration=construction, maxdim=top_degree)
        ends = rows[:, 0].searchsorted(range(1, top_degree + 1))  # its rows come by degree
        return dict(enumerate(np.split(rows[:, 1:3], ends)))

    return lambda: list(map(diagrams, doubles))


def dionysus_h0(images: Sequence[np.ndarray]) -> Callable:
    """Dionysus has no cubical complex, so it gets the pixel graph, built outside the timing."""
    filtrations = [_pixel_graph(image) for image in images]

    def run() -> Diagrams:
        found = [dionysus.init_diagrams(dionysus.homology_persistence(f), f) for f in filtrations]
        return [{0: np.array([(bar.birth, bar.death) for bar in each[0]])} for each in found]

    return run


def _pixel_graph(image: np.ndarray) -> dionysus.Filtration:
    values, index = image.ravel().tolist(), np.arange(image.size).reshape(image.shape)
    across = np.stack([index[:, :-1], index[:, 1:]], axis=-1).reshape(-1, 2)
    down = np.stack([index[:-1], index[1:]], axis=-1).reshape(-1, 2)
    cells = [*index.reshape(-1, 1).tolist(), *across.tolist(), *down.tolist()]
    filtration = dionysus.Filtration([(cell, max(values[at] for at in cell)) for cell in cells])
    filtration.sort()
    return filtration
