"""`Shape` and `Mixing`, against the same curves by SciPy and GUDHI."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import gudhi
import numpy as np
from gudhi.sklearn.cubical_persistence import CubicalPersistence
from scipy import ndimage

import fastsil as fs
from bench.speed.races import Entry, Race, run_races
from bench.studies.shape_power import mask, simulated
from fastsil.filtrations.shape.features import RIM

GRID = np.linspace(0.013, 4, 100)
RADII = np.linspace(0.25, 99.25, 100)


def fields(image: np.ndarray) -> Iterator[np.ndarray]:
    """Minus the distance from the centroid, and minus the depth."""
    inside = np.pad(image[ndimage.find_objects(image.view(np.uint8))[0]], 1)
    places, reach = np.nonzero(inside), np.zeros(inside.shape)
    reach[places] = -np.sqrt(sum((each - each.mean()) ** 2 for each in places))
    yield reach
    yield -ndimage.distance_transform_edt(inside)


def fastest(images: Iterator[np.ndarray]) -> list[np.ndarray]:
    """This route has a kernel of its own for the plane."""
    return CubicalPersistence(0).fit_transform(images)


def usual(images: Iterator[np.ndarray]) -> list[np.ndarray]:
    complexes = (gudhi.CubicalComplex(top_dimensional_cells=image) for image in images)
    return [np.array([bar for d, bar in each.persistence() if d == 0]) for each in complexes]


def shape_curves(images: list[np.ndarray], route: Callable) -> np.ndarray:
    diagrams = route(field for image in images for field in fields(image))
    curves = np.empty((len(images), 2, len(GRID)))
    for unit, image in enumerate(images):
        size = np.count_nonzero(image) / np.pi
        radius = size**0.5 if image.ndim == 2 else (0.75 * size) ** (1 / 3)
        for view in 0, 1:
            bars = np.maximum(-diagrams[2 * unit + view], 0)
            bars = bars[bars[:, 0] - bars[:, 1] > max(0.1 * radius, 1)]
            bars[bars > 0] += 0 if view else RIM[image.ndim]
            birth, death = bars.T[..., None] / radius
            curves[unit, view] = ((death < GRID) & (birth >= GRID)).sum(axis=0)
    return curves


def shapes(images: list[np.ndarray], route: Callable = fastest) -> Race:
    return Race(
        lambda: fs.compute_curves(images, fs.Shape(), fs.Betti(), GRID, n_jobs=1).values,
        partial(shape_curves, images, route),
        np.testing.assert_array_equal,
        len(images),
    )


def cells(count: int, route: Callable, data: Path) -> Race:
    rng = np.random.default_rng(0)
    return shapes([mask(simulated(rng)) for _ in range(500)] * (count // 500), route)


def organoids(data: Path) -> Race:
    rng, ball = np.random.default_rng(0), np.linalg.norm(np.indices((64,) * 3) - 31.5, axis=0)
    bumps = (ndimage.gaussian_filter(rng.normal(size=ball.shape), 5) for _ in range(2))
    step = fs.Segment(dark=True, threshold=22, one_object=True)
    return shapes([~step(ball + 2 * each / each.std()).mask for each in bumps])


def euler(points: np.ndarray) -> np.ndarray:
    """By inexact arithmetic, which is GUDHI's fastest."""
    tree = gudhi.AlphaComplex(points=points, precision="fast").create_simplex_tree()
    cells = np.array([(value, len(cell) % 2) for cell, value in tree.get_simplices()])
    even, odd = (np.sort(cells[cells[:, 1] == parity, 0]) for parity in (1, 0))
    return even.searchsorted(RADII**2, "right") - odd.searchsorted(RADII**2, "right")


def mixing_curves(cloud: fs.Cloud) -> list[np.ndarray]:
    one, other = (euler(cloud.points[cloud.types == kind]) for kind in ("M2", "HA"))
    return [one, other, one + other - euler(cloud.points)]


def membranes(data: Path) -> Race:
    rng = np.random.default_rng(0)
    types = np.repeat(["M2", "HA"], [200, 1300])
    clouds = [fs.Cloud(rng.uniform(0, 3331, (len(types), 2)), types) for _ in range(40)]
    mixing = fs.Mixing(["M2", "HA"])
    return Race(
        lambda: fs.compute_curves(clouds, mixing, fs.Euler(), RADII, n_jobs=1).values,
        lambda: np.array(list(map(mixing_curves, clouds))),
        np.testing.assert_array_equal,
        len(clouds),
    )


def run(options: Namespace) -> None:
    work, peer = "`Shape` of cells 30 pixels in radius", "SciPy and GUDHI's `CubicalPersistence`"
    general = "SciPy and GUDHI's `CubicalComplex`"
    note = "on masks this small, two fifths of our time is Python's for each unit"
    entries = [
        Entry(f"{work}, 10,000 masks", peer, 10, partial(cells, 10_000, fastest), 1, 2, note),
        Entry(f"{work}, 500 masks", general, 10, partial(cells, 500, usual), most_rounds=1),
        Entry("`Shape` of organoids in 64³", peer, 10, organoids, most_rounds=1),
        Entry("`Mixing` of 1,500 points of two types", "GUDHI", 10, membranes, most_rounds=2),
    ]
    run_races(entries, options)
