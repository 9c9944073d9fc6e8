"""`thin=`."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import fastsil as fs
from fastsil.batch.thinning import SUBSETS, Thinning, averaged

GRID = np.linspace(0, 0.2, 9)
RNG = np.random.default_rng(0)
CLOUDS = [RNG.random((count, 2)) for count in (12, 30, 21, 40)]


def thinned(clouds, thin, filtration=fs.Alpha(), grid=GRID, **options):  # noqa: B008
    summaries = [fs.Betti(), fs.Euler()] if filtration == fs.Alpha() else fs.Betti()
    return fs.compute_curves(clouds, filtration, summaries, grid, thin=thin, **options)


def test_a_curve_depends_on_its_cloud_alone(tmp_path):
    curves = thinned(CLOUDS, 12, n_jobs=1, store=tmp_path)
    shuffled = [RNG.permutation(cloud) for cloud in CLOUDS[::-1]]
    np.testing.assert_allclose(thinned(shuffled, "fewest", n_jobs=3)[::-1], curves)
    np.testing.assert_array_equal(thinned(CLOUDS, "fewest", store=tmp_path), curves)
    np.testing.assert_array_equal(curves[0], thinned(CLOUDS[:1], None, store=tmp_path))
    assert (thinned(CLOUDS, 10, store=tmp_path).values[:, 0, 0] == 10).all()
    assert curves.sizes.tolist() == [12, 30, 21, 40]
    assert not curves.metadata["size"]["in_curves"]
    with pytest.raises(ValueError, match="has thin"):
        fs.Curves.concatenate([curves, thinned(CLOUDS, 10)])


def test_a_generator_is_counted_then_surveyed_then_computed():
    curves = thinned(iter(CLOUDS), "fewest", grid=None)
    np.testing.assert_array_equal(curves, thinned(CLOUDS, 12, grid=curves.grid))


def test_subsets_are_drawn_evenly():
    """Two of 12 points lie in one heap with chance 2 C(6, 2) / C(12, 2)."""
    heaps = RNG.random((150, 12, 1)) + 100 * (np.arange(12) % 2)[:, None]
    for outcomes, precomputed in (heaps, False), (map(pdist, heaps), True):
        rips = fs.Rips(precomputed=precomputed)
        gaps = [np.ptp(each) for unit in outcomes for each in Thinning(2).subsets(unit, rips)]
        assert np.mean(np.less(gaps, 9)) == pytest.approx(30 / 66, abs=0.04)


def test_a_rare_feature_stays_rare_and_keeps_its_mean():
    common, rare = RNG.random(SUBSETS), np.arange(SUBSETS) < 2
    turns = [np.roll(np.column_stack([common, rare]), k, axis=0) for k in range(SUBSETS)]
    found = averaged(np.array(turns))[:, 0]
    np.testing.assert_allclose(found[:, 0], common.mean())
    assert sorted(found[:, 1]) == sorted(rare)


def test_each_type_is_thinned_on_its_own():
    def cloud(near, far):
        kinds = np.repeat([1.0, 2.0], [near, far])
        return fs.Cloud(RNG.random((near + far, 2)), kinds)

    curves = thinned([cloud(5, 20), cloud(9, 11)], "fewest")
    assert curves.metadata["thin"] == {"1": 5, "2": 11}
    assert curves.values[:, 0, 0].tolist() == [16, 16]
    assert curves.facts["count 2"].tolist() == [20, 11]
    with pytest.raises(ValueError, match=r"unit 0: it has 5 points of type '1'.*thinned to 8"):
        thinned([cloud(5, 20)], 8)
    for other in cloud(9, 0), CLOUDS[0]:
        with pytest.warns(UserWarning, match=r"lack a type.*\(unit 1\)"):
            thinned([cloud(5, 20), other], 4)


def test_a_tiny_cloud_is_named():
    with pytest.warns(UserWarning, match=r"thinned to 3 points.*\(unit 4\)"):
        curves = thinned([*CLOUDS, CLOUDS[0][:3], np.empty((0, 2))], "fewest", on_error="skip")
    assert list(curves.failures) == [5]


@pytest.mark.parametrize("thin", [0, 1, True, 2.5, "least", [3]])
def test_a_bad_count_is_refused(thin):
    with pytest.raises(ValueError, match="thin must be"):
        thinned(CLOUDS, thin)


def test_images_cannot_be_thinned(run, images):
    with pytest.raises(ValueError, match="leave thin out"):
        run(images, thin=5)
