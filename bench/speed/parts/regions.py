"""What tiles and an atlas cost, beside the whole image."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial import KDTree

import fastsil as fs
from bench.calibration.parts.regions import GRID, square_slices
from bench.timing import pinned, race


def parcels(inside: np.ndarray, count: int = 100) -> np.ndarray:
    """Give each voxel that is `inside` the label of the nearest of some random ones."""
    voxels, atlas = np.argwhere(inside), np.zeros_like(inside, np.uint8)
    seeds = np.random.default_rng(0).choice(voxels, count, replace=False)
    atlas[inside] = 1 + KDTree(seeds).query(voxels)[1]
    return atlas


def cases(options: Namespace) -> Iterator[tuple[str, np.ndarray, object, np.ndarray]]:
    """Yield a name, the images, their regions, and the mask of one region."""
    slices = square_slices(options.data / "ct" / "non-COVID")
    yield "375 CT slices of 256², in tiles of 32", slices, 32, np.indices((256, 256)).max(0) < 32
    t1 = fs.read_image(options.data / "volumes" / "chris_t1.nii.gz")
    for name, inside in ("the head", t1 > 20), ("the whole box", t1 >= 0):
        coarse = parcels(inside[::2, ::2, ::2])
        atlas = np.asfortranarray(coarse.repeat(2, 0).repeat(2, 1).repeat(2, 2))
        yield f"T1 MRI, 100 regions that fill {name}", t1[None], atlas, atlas == 1


def run(options: Namespace) -> None:
    for name, images, regions, first in cases(options):
        for degrees in (0,), (0, 1):
            work = f"{name}, {' and '.join(f'H{degree}' for degree in degrees)}"
            if options.only not in work:
                continue
            method = {"filtration": fs.Cubical(degrees), "summary": fs.Silhouette(), "grid": GRID}
            curves = partial(fs.compute_curves, **method, n_jobs=1)
            np.testing.assert_allclose(
                curves(images[:1], regions=regions).values[:, : len(degrees)],
                curves([np.ma.array(images[0], mask=~first)]).values,
            )
            with pinned():
                contenders = partial(curves, images, regions=regions), partial(curves, images)
                ours, whole = race(*contenders, rounds=options.rounds)
            options.results.add(work, ours, "the whole image", whole, "a cost, with no rival")
