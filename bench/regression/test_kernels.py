"""Each kernel and the estimator, on generated data: `make bench`."""

from functools import partial

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter

import fastsil as fs
import tate

ALL = 0, 1, 2
GRID = np.linspace(0, 1, 100)


def uniform(*shape):
    return np.random.default_rng(0).random(shape)


def field(*shape):
    smooth = gaussian_filter(uniform(*shape), 1.5)
    return (smooth - smooth.min()) / np.ptp(smooth)


def grey(*shape):
    return np.uint8(255 * field(*shape))


def graphs(count, n_nodes, share):
    edges = np.argwhere(np.triu(uniform(n_nodes, n_nodes) < share, 1))
    return [fs.Graph(values, edges) for values in uniform(count, n_nodes)]


def blobs(count):
    y, x = np.indices((96, 96)) - 47.5
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    return [radius < 30 + depth * np.cos(5 * angle) for depth in 10 * uniform(count)]


def typed_clouds(count):
    return [fs.Cloud(20 * points, ["a", "b"] * 500) for points in uniform(count, 1000, 2)]


def curves(outcomes, filtration, summary):
    return fs.compute_curves(outcomes, filtration, summary, GRID, n_jobs=1, progress=False)


DIAGRAMS = {
    "image, H0": (fs.Cubical(), partial(grey, 300, 300)),
    "image, H0 and H1": (fs.Cubical((0, 1), "T"), partial(grey, 300, 300)),
    "float image, H0 and H1": (fs.Cubical((0, 1)), partial(uniform, 700, 700)),
    "volume": (fs.Cubical(ALL), partial(field, 64, 64, 64)),
    "alpha in the plane": (fs.Alpha(), partial(uniform, 10_000, 2)),
    "alpha in space": (fs.Alpha(ALL), partial(uniform, 2000, 3)),
    "Rips in the plane": (fs.Rips(), partial(uniform, 10_000, 2)),
    "Rips, H0": (fs.Rips(0), partial(uniform, 2000, 3)),
    "Rips, H0 and H1": (fs.Rips(), partial(uniform, 1000, 3)),
    "Rips, H0 to H2": (fs.Rips(ALL), partial(uniform, 200, 3)),
    "Rips within a radius": (fs.Rips(max_radius=0.04), partial(uniform, 5000, 3)),
    "Rips in 512 dimensions": (fs.Rips(), partial(uniform, 400, 512)),
    "cliques": (fs.GraphSublevel(ALL, cliques=True), lambda: graphs(1, 200, 0.2)[0]),
}
CURVES = {
    "silhouettes": (fs.Cubical(), fs.Silhouette(), partial(uniform, 200, 32, 32)),
    "landscapes": (fs.Cubical(), fs.Landscape(), partial(uniform, 200, 32, 32)),
    "Betti curves": (fs.Cubical(), fs.Betti(), partial(uniform, 200, 32, 32)),
    "Euler curve": (fs.Cubical(), fs.Euler(), partial(uniform, 1, 64, 64, 64)),
    "Shape": (fs.Shape(), fs.Silhouette(), partial(blobs, 50)),
    "Mixing": (fs.Mixing(["a", "b"]), fs.Euler(), partial(typed_clouds, 10)),
    "graphs": (fs.GraphSublevel(0), fs.Silhouette(), partial(graphs, 1000, 30, 0.1)),
}
STEPS = {
    "signed distance": (fs.SignedDistance(), lambda: field(64, 64, 64) > 0.5),
    "locate": (fs.Cubical((0, 1)).locate, partial(grey, 300, 300)),
    "bootstrap": (partial(fs.bootstrap_sup, random_state=0), partial(uniform, 1000, 100)),
}


@pytest.mark.parametrize("name", DIAGRAMS)
def test_diagrams(benchmark, name):
    filtration, make = DIAGRAMS[name]
    assert len(benchmark(filtration.diagrams, make())[0])


@pytest.mark.parametrize("name", CURVES)
def test_curves(benchmark, name):
    filtration, summary, make = CURVES[name]
    assert benchmark(curves, make(), filtration, summary).values.any()


@pytest.mark.parametrize("name", STEPS)
def test_step(benchmark, name):
    step, make = STEPS[name]
    assert len(benchmark(step, make()))


def test_png(benchmark, tmp_path):
    Image.fromarray(image := grey(512, 512)).save(tmp_path / "image.png")
    np.testing.assert_array_equal(benchmark(fs.read_image, tmp_path / "image.png"), image)


def test_swc(benchmark, tmp_path):
    nodes = np.arange(1, 10_001)
    rows = np.column_stack([nodes, 0 * nodes + 3, uniform(len(nodes), 4), nodes // 2])
    rows[0, -1] = -1
    np.savetxt(tmp_path / "cell.swc", rows, "%g")
    assert len(benchmark(fs.read_graph, tmp_path / "cell.swc").edges) == len(nodes) - 1


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(500, 3))
    treatment = covariates[:, 0] / 2 + rng.logistic(size=500) > 0
    signal = np.outer(covariates[:, 0] + treatment, np.sin(np.pi * GRID))
    return signal + rng.normal(size=signal.shape), treatment, covariates


def test_estimate(benchmark, study):
    def estimate():
        effect = tate.estimate(*study, random_state=0, n_jobs=1)
        effect.band()
        return effect.test()

    assert benchmark(estimate).joint_p_value < 0.01


def test_randomization_test(benchmark, study):
    assert benchmark(tate.randomization_test, *study[:2], random_state=0).joint_p_value < 0.01
