"""Graphs and planar clouds beside GUDHI, and the Euler curve beside our own H0, on one core."""

import argparse

import numpy as np
from scipy.ndimage import gaussian_filter

import fastsil as fs
from bench import gudhi_route
from bench.paper.experiments import mix_features, orbits, read_molecules
from bench.paper.tables import figure, markdown
from bench.timing import hardware, pinned, race


def curves(outcomes, filtration, summary, grid):
    return fs.compute_curves(outcomes, filtration, summary, grid, n_jobs=1, progress=False).values


def row(name, count, ours, peer, target, rounds=9):
    fast, slow = race(ours, peer, rounds=rounds)
    times = [figure(1000 * seconds / count) for seconds in (fast, slow)]
    return [name, *times, f"{slow / fast:.1f}×", f"{target}×"]


def molecule_rows(source, rng):
    arrays = [(mix_features(atoms, rng), bonds) for atoms, bonds, _ in read_molecules(source)]
    graphs = [fs.Graph(*each) for each in arrays]
    settings = fs.GraphSublevel(), fs.Silhouette(essential=8.5), np.linspace(0, 8.5, 100)

    def peer():
        diagrams = [gudhi_route.graph(*each) for each in arrays]
        return gudhi_route.silhouettes(diagrams, 1, settings[2], essential=8.5)

    for name, ours in {
        "molecules, from arrays": lambda: curves([fs.Graph(*each) for each in arrays], *settings),
        "molecules, from `fs.Graph`": lambda: curves(graphs, *settings),
    }.items():
        np.testing.assert_allclose(ours(), peer(), atol=1e-10)
        yield row(name, len(arrays), ours, peer, 20)


def cloud_row(name, clouds):
    grid = np.linspace(0, 0.2, 100)

    def ours():
        return curves(clouds, fs.Alpha(), fs.Silhouette(power=3), grid)

    def peer():
        return gudhi_route.silhouettes([gudhi_route.cloud(cloud) for cloud in clouds], 3, grid)

    np.testing.assert_allclose(ours(), peer(), atol=1e-9)
    return row(name, len(clouds), ours, peer, 8, rounds=3)


def euler_row(name, volume):
    grid = np.linspace(0, 255, 100)
    corner = [volume[:32, :32, :32]]
    betti = curves(corner, fs.Cubical((0, 1, 2)), fs.Betti(), grid)[0]
    np.testing.assert_array_equal(
        curves(corner, fs.Cubical(), fs.Euler(), grid)[0, 0], [1, -1, 1] @ betti
    )
    return row(
        name,
        1,
        lambda: curves([volume], fs.Cubical(), fs.Euler(), grid),
        lambda: fs.Cubical().diagrams(volume),
        3,
    )


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.speed.parts.shapes", description=__doc__)
    parser.add_argument("molecules", help="a CSV table with a smiles column, or its folder")
    source = parser.parse_args().molecules
    rng = np.random.default_rng(0)
    noise = rng.integers(0, 256, (128,) * 3, dtype=np.uint8)
    smooth = gaussian_filter(noise.astype(float), 2)
    smooth = (255 * (smooth - smooth.min()) / np.ptp(smooth)).astype(np.uint8)
    with pinned(1):
        rows = [
            *molecule_rows(source, rng),
            cloud_row("1,000 points, ORBIT", orbits(np.repeat([3.5, 4.0, 4.1], 10), rng)),
            cloud_row("1,000 points, uniform", rng.random((30, 1000, 2))),
            euler_row("Euler curve, 128³ noise", noise),
            euler_row("Euler curve, 128³ smooth", smooth),
        ]
    print(hardware())
    print(markdown(["Outcome", "fastsil, ms", "Peer, ms", "Ratio", "Target"], rows))


if __name__ == "__main__":
    main()
