import numpy as np
import pytest

import fastsil as fs
from fastsil.batch import disk
from fastsil.batch.running import kept

pytestmark = pytest.mark.filterwarnings("error")
inf = np.inf


def of_diagrams(diagrams, summary, grid=None):
    return fs.compute_curves(
        [np.array(d, float) for d in diagrams], fs.Precomputed(), summary, grid
    )


@pytest.mark.parametrize(
    ("diagrams", "summary", "ends"),
    [
        ([[[2, 3], [0, inf]], [], [[5, 9]]], fs.Silhouette(), (2, 9)),
        ([[[3, 2], [12, -inf]], [[9, 5]]], fs.Silhouette(), (2, 9)),
        ([[[2, 3], [0, inf]]], fs.Silhouette(essential=7), (0, 7)),
        ([[[2, 3]]], fs.Silhouette(essential=7), (2, 3)),
        ([[[2, 3], [8, inf]]], fs.Betti(), (2, 8)),
        ([[[2, 3], [-inf, 1]]], fs.Euler(), (1, 3)),
        ([[[4, inf]]], fs.Betti(), (3.5, 4.5)),
        ([[], []], fs.Silhouette(), (0, 1)),
        ([[[-1e308, 1e308]]], fs.Betti(), (-1e308, 1e308)),
    ],
)
def test_the_default_grid_spans_the_bars_that_count(diagrams, summary, ends):
    grid = of_diagrams(diagrams, summary).grid
    assert (len(grid), grid[0], grid[-1]) == (100, *ends)


@pytest.mark.parametrize("birth", [1.0, -1e300, 0.0])
def test_the_default_grid_increases_over_the_shortest_bar(birth):
    death = np.nextafter(birth, inf)
    grid = of_diagrams([[[birth, death]]], fs.Betti()).grid
    assert grid[0] <= birth < death <= grid[-1]
    assert (np.diff(grid) > 0).all()


@pytest.mark.parametrize("spilled", [0, 1 << 30])
def test_bars_beyond_the_memory_are_spilled_or_computed_again(
    run, assert_right, images, computed, monkeypatch, spilled
):
    monkeypatch.setattr(kept, "KEPT_BYTES", 1)
    monkeypatch.setattr(kept, "SPILLED_BYTES", spilled)
    curves = run(images, grid=None, n_jobs=2)
    assert (sum(computed) == len(images)) if spilled else (1 < sum(computed) / len(images) < 2)
    assert_right(curves, images)


@pytest.mark.parametrize("held", [1, 1 << 30])
@pytest.mark.parametrize("summary", [fs.Betti(), [fs.Betti(), fs.Euler()]])
def test_the_default_grid_reads_each_file_once(run, files, images, monkeypatch, summary, held):
    read, reader = [], disk.READERS["images"]
    monkeypatch.setattr(kept, "KEPT_BYTES", held)
    monkeypatch.setitem(disk.READERS, "images", lambda path: read.append(path) or reader(path))
    curves = run(files, summary=summary, grid=None)
    assert sorted(read) == sorted(files)
    np.testing.assert_array_equal(curves, run(images, summary=summary, grid=curves.grid))


def test_dropping_every_bar_warns():
    triangles = [fs.Graph([1, 3, 2, 0], [(0, 1), (1, 2), (2, 0), (1, 3)])] * 3
    with pytest.warns(UserWarning, match="every H1 bar.*essential") as caught:
        fs.compute_curves(triangles, fs.GraphSublevel(), fs.Silhouette())
    assert [warning.filename for warning in caught] == [__file__]
    for summary in fs.Silhouette(essential=5), fs.Betti():
        assert fs.compute_curves(triangles, fs.GraphSublevel(), summary).values[:, 1].any()


@pytest.mark.parametrize("superlevel", [False, True])
def test_a_grid_on_another_scale_warns_even_from_a_store(run, images, tmp_path, superlevel):
    options = {"filtration": fs.Cubical(superlevel=superlevel), "store": tmp_path}
    for _ in range(2):
        with pytest.warns(UserWarning, match="most bars .* outside the grid"):
            run(images, grid=np.linspace(0, 1, 100), **options)
        with pytest.warns(UserWarning, match="between two grid points"):
            run(images / 255, **options)


def test_endless_bars_past_the_grid_warn():
    with pytest.warns(UserWarning, match="outside the grid"):
        of_diagrams([[[50, inf]]], fs.Betti(), [0, 1])


def test_a_few_bars_outside_or_a_single_point_pass_quietly(run, images):
    assert run(images, grid=np.linspace(20, 200, 9)).values.any()
    assert run(images, grid=[100]).values.any()
