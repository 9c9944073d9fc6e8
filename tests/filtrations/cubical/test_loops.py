"""H1 of a volume against GUDHI and cripser, in every build that runs here."""

import functools

import cripser
import numpy as np
import pytest
from cubical_cases import check, gudhi_diagrams, images, variants
from hypothesis import given
from oracles import assert_same_bars
from scipy.ndimage import distance_transform_edt, gaussian_filter

import fastsil as fs
from fastsil.filtrations.cubical import dispatch

pytestmark = pytest.mark.usefixtures("kernel")


@variants
@given(images(ndims=[3], sides=(0, 0, 7), min_side=2))
def test_volumes_full_of_ties_and_masks_equal_gudhi(construction, superlevel, volume):
    check(volume, construction, superlevel)


rng = np.random.default_rng(0)
smooth = gaussian_filter(rng.random((20, 21, 22)), 1.2)
grains = smooth > np.median(smooth)
radius = np.linalg.norm(np.indices((19, 19, 19)) - 9, axis=0)
VOLUMES = {
    "noise": rng.standard_normal((16, 17, 18)),
    "smooth": smooth.astype("f4"),
    "two values": grains.astype("u1") * 255,
    "two-valued noise": rng.random((16, 16, 16)) < 0.5,
    "signed distance": distance_transform_edt(~grains) - distance_transform_edt(grains),
    "shells": (radius // 2 % 2 * radius).astype("i2"),
    "checkerboard": np.indices((12, 13, 14)).sum(axis=0) % 2,
    "specks on a plateau": rng.integers(0, 99, (18, 18, 18)) * (rng.random((18, 18, 18)) < 0.2),
    "noise in a ball": np.ma.array(rng.integers(0, 256, radius.shape, "u1"), mask=radius > 9),
    "rows of several words": rng.integers(0, 9, (4, 5, 200), "u2"),
    "long runs beside short": rng.random((5, 5, 150)) + rng.integers(0, 2, (5, 5, 1)) * range(150),
    "rows of two": rng.integers(0, 9, (40, 40, 2), "i1"),
}


@functools.cache
def gudhi_loops(name, construction, superlevel):
    return gudhi_diagrams(VOLUMES[name], construction, superlevel)[1]


@variants
@pytest.mark.parametrize("name", VOLUMES)
@pytest.mark.parametrize("longest_sum", [1, 2, 8])
def test_larger_volumes_equal_gudhi(monkeypatch, name, construction, superlevel, longest_sum):
    """Short sums make matched pairs stay in the matrix, which is otherwise rare at this size."""
    find_loops = functools.partial(dispatch.kernel.find_loops, longest_sum=longest_sum)
    monkeypatch.setattr(dispatch, "kernel", dispatch.kernel._replace(find_loops=find_loops))
    loops = fs.Cubical(1, construction, superlevel).diagrams(VOLUMES[name])[1]
    assert_same_bars(loops, gudhi_loops(name, construction, superlevel))


@pytest.mark.parametrize("construction", "VT")
@pytest.mark.parametrize("name", ["chris_t1", "CT_AVM"])
def test_real_scans_equal_cripser(shared_data, name, construction):
    scan = fs.read_image(shared_data / "volumes" / f"{name}.nii.gz")[90:130, 100:140, 60:100]
    rows = cripser.compute_ph(scan.astype(float), filtration=construction, maxdim=1)
    loops = fs.Cubical(1, construction).diagrams(scan)[1]
    assert len(loops) > 20
    assert_same_bars(loops, rows[rows[:, 0] == 1, 1:3])


def test_a_torus_of_masked_voxels_has_two_endless_loops_and_a_cavity():
    z, y, x = np.indices((11, 25, 25)) - np.reshape([5, 12, 12], (3, 1, 1, 1))
    tube = np.hypot(np.hypot(x, y) - 7, z)
    torus = np.ma.array(np.ones(tube.shape), mask=np.abs(tube - 3) > 1.2)
    diagrams = fs.Cubical((0, 1, 2)).diagrams(torus)
    assert [bars.tolist() for bars in diagrams.values()] == [[[1, np.inf]] * n for n in (1, 2, 1)]
