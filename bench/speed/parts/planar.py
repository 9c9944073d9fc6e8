"""Rips H0 and H1 in the plane beside geoph, from points to diagrams, on one core."""

import tarfile
from functools import partial

import geoph
import numpy as np
import pandas as pd
import redzed_tda
from scipy.spatial.distance import pdist

import fastsil as fs
from bench.speed.parts.flag import same_bars, sphere, uniform
from bench.speed.races import Entry, Race, run_races


def influenza(data):
    with tarfile.open(data / "studies" / "influenza.tar.xz") as archive:
        table = pd.read_csv(archive.extractfile("influenza/points.csv"))
    return [rows[["x [nm]", "y [nm]"]].to_numpy(float) for _, rows in table.groupby("frame")]


def clusters(n_points, n_clusters, spread):
    rng = np.random.default_rng(0)
    centres = rng.random((n_clusters, 2))
    return rng.normal(centres[rng.integers(n_clusters, size=n_points)], spread)


def against_geoph(make, data):
    def check(ours, theirs):
        """Where lengths tie, geoph misplaces a death now and then. redzed-tda then decides."""
        for cloud, found, expected in zip(clouds, ours, theirs, strict=True):
            try:
                same_bars(2)({0: found[0][:-1], 1: found[1]}, expected)  # it has no endless bar
            except AssertionError:
                same_bars(2)(found, redzed_tda.rips(pdist(cloud), 1))

    clouds, rips = list(map(np.ascontiguousarray, make(data))), fs.Rips()
    return Race(
        lambda: list(map(rips.diagrams, clouds)),
        lambda: list(map(geoph.ripsPersistenceDiagram2, clouds)),
        check,
        len(clouds),
    )


CLOUDS = {
    "the influenza frames": influenza,
    "10,000 uniform points": lambda _: [uniform(10_000, 2)],
    "20,000 points in 20 clusters": lambda _: [clusters(20_000, 20, 0.02)],
    "20,000 points in 200 clusters": lambda _: [clusters(20_000, 200, 0.01)],
    "a noisy circle of 2,000 points": lambda _: [sphere(2000, 2, noise=0.1)],
    "100 uniform points": lambda _: np.split(uniform(10_000, 2), 100),
}


def run(options):
    entries = [
        Entry(f"planar Rips H0 and H1, {name}", "geoph", 3, partial(against_geoph, make))
        for name, make in CLOUDS.items()
    ]
    run_races(entries, options)
