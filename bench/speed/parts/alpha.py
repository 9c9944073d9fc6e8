"""Alpha complexes beside GUDHI at its default precision, and their growth with the cloud."""

import tarfile
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import fastsil as fs
from bench import gudhi_route
from bench.paper.experiments import orbits
from bench.speed.races import Entry, Race, run_races
from bench.speed.rows import duration
from bench.timing import pinned, race

ALL = fs.Alpha(degrees=(0, 1, 2))
TURN = Rotation.from_rotvec([0.3, 0.5, 0.7])
SMALL, LARGE = 20_000, 200_000
CELL_STRIDE = 20


def uniform(n: int) -> np.ndarray:
    return np.random.default_rng(0).random((n, 3))


def sphere(n: int) -> np.ndarray:
    points = np.random.default_rng(0).normal(size=(n, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def torus(n: int) -> np.ndarray:
    around, tube = 2 * np.pi * uniform(n).T[:2]
    reach = 2 + np.cos(tube)
    return np.column_stack([reach * np.cos(around), reach * np.sin(around), np.sin(tube)])


def helix(n: int) -> np.ndarray:
    angles = 30 * uniform(n)[:, 0]
    return np.column_stack([np.cos(angles), np.sin(angles), angles / 5])


def lattice(side: int) -> np.ndarray:
    return np.indices((side,) * 3, dtype=float).reshape(3, -1).T


def microglia(data: Path) -> list[np.ndarray]:
    with tarfile.open(data / "microglia.tar.xz") as archive:
        cells = [each for each in archive if each.name.endswith(".swc") and each.size > 1000]
        return [
            np.loadtxt(archive.extractfile(cell), usecols=(2, 3, 4))
            for cell in cells[::CELL_STRIDE]
        ]


def gudhi_diagrams(points: np.ndarray) -> list[np.ndarray]:
    import gudhi

    tree = gudhi.AlphaComplex(points=points).create_simplex_tree()
    tree.compute_persistence(homology_coeff_field=2)
    return [np.sqrt(tree.persistence_intervals_in_dimension(d)).reshape(-1, 2) for d in range(3)]


def check_bars(ours: list[dict], theirs: list[list]) -> None:
    """GUDHI keeps bars of rounding error, and by default promises five digits of the others."""

    def ends(pairs: np.ndarray) -> np.ndarray:
        lasting = pairs[pairs[:, 1] > pairs[:, 0] * (1 + 1e-7)]
        return np.sort([*lasting.T, lasting @ [1, 0.618]])  # the mixture tells the pairing

    for found, expected in zip(ours, theirs, strict=True):
        for degree, pairs in found.items():
            np.testing.assert_allclose(ends(pairs), ends(expected[degree]), rtol=1e-5)


def in_space(make: Callable[[Path], list[np.ndarray]], data: Path) -> Race:
    clouds = make(data)
    return Race(
        lambda: [ALL.diagrams(cloud) for cloud in clouds],
        lambda: [gudhi_diagrams(cloud) for cloud in clouds],
        check_bars,
        len(clouds),
    )


def in_plane(make: Callable[[np.random.Generator], np.ndarray], _: Path) -> Race:
    clouds, grid = make(np.random.default_rng(0)), np.linspace(0, 0.2, 100)
    settings = fs.Alpha(), fs.Silhouette(power=3), grid
    return Race(
        lambda: fs.compute_curves(clouds, *settings, n_jobs=1, progress=False).values,
        lambda: gudhi_route.silhouettes([gudhi_route.cloud(cloud) for cloud in clouds], 3, grid),
        partial(np.testing.assert_allclose, atol=1e-9),
        len(clouds),
    )


PLANE = {
    "1,000 points of ORBIT": lambda rng: orbits(np.repeat([3.5, 4.0, 4.1], 10), rng),
    "1,000 uniform points": lambda rng: rng.random((30, 1000, 2)),
}
SPACE = {
    "1,000 uniform points": lambda _: np.split(uniform(5000), 5),
    "20,000 uniform points": lambda _: [uniform(20_000)],
    "a protein's 6,315 atoms": lambda data: [fs.read_points(data / "clouds" / "2XHE.pdb")],
    f"the nodes of every {CELL_STRIDE}th microglial cell": microglia,
}
OTHER_SHAPES = {
    "30 uniform points": lambda _: np.split(uniform(3000), 100),
    "2,000 points of the dragon": lambda data: [np.loadtxt(data / "clouds" / "dragon2000.txt")],
    "2,000 points on a sphere": lambda _: [sphere(2000)],
    "2,000 points on a torus": lambda _: [torus(2000)],
    "2,000 points on a tilted plane": lambda _: [TURN.apply(uniform(2000) * [1, 1, 0])],
    "500 points on a helix": lambda _: [helix(500)],
    "a lattice of 12³ whole numbers": lambda _: [lattice(12)],
    "a lattice of 12³ tenths": lambda _: [lattice(12) / 10],
}
ENTRIES = [
    Entry(work.format(name), "GUDHI", target, partial(prepare, make), most_rounds=3)
    for work, target, prepare, clouds in [
        ("alpha in the plane, to silhouettes: {}", 8, in_plane, PLANE),
        ("alpha in space: {}", 6, in_space, SPACE),
        ("alpha in space: {}", 1, in_space, OTHER_SHAPES),
    ]
    for name, make in clouds.items()
]
GROWTH = {"uniform": uniform, "sphere": sphere}


def measure_growth(options: Namespace) -> None:
    for name, make in GROWTH.items():
        if options.only not in f"growth: {name}":
            continue
        large = make(LARGE)
        parts = np.split(large, LARGE // SMALL)  # equal work, so equal exposure to noise
        with pinned():
            few, many = race(
                lambda parts=parts: [len(ALL.diagrams(part)) for part in parts],
                partial(ALL.diagrams, large),
                rounds=options.rounds,
            )
        work = f"alpha in space: a point of {LARGE:,}, {name}"
        options.results.add(work, many / LARGE, note=f"{duration(few / LARGE)} of {SMALL:,}")


def run(options: Namespace) -> None:
    run_races(ENTRIES, options)
    measure_growth(options)
