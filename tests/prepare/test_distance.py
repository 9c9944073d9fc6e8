import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import ndimage

import fastsil as fs

shapes = arrays.array_shapes(min_dims=1, max_dims=3, max_side=19)
sides = st.sampled_from([0.1, 0.7, 1.0, 2.0, 3.3])


def by_scipy(shape, rest, spacing):
    distance = ndimage.distance_transform_edt
    return distance(~shape, spacing) - distance(~rest, spacing)


@given(shapes, st.tuples(sides, sides, sides), st.sampled_from([0.01, 0.5, 0.99]), st.data())
def test_it_equals_scipy_in_any_layout(size, spacing, share, data):
    shape = np.random.default_rng(data.draw(st.integers(0, 99))).random(size) < share
    shape.flat[0], shape.flat[-1] = True, False
    assume(shape.any())
    spacing = spacing[: shape.ndim]
    expected = by_scipy(shape, ~shape, spacing)
    for stored in shape, np.asfortranarray(shape), np.repeat(shape, 2, axis=-1)[..., ::2]:
        np.testing.assert_allclose(fs.SignedDistance()(stored, spacing), expected, rtol=1e-12)
    np.testing.assert_array_equal(fs.SignedDistance()(shape), by_scipy(shape, ~shape, None))


@pytest.mark.parametrize("seed", range(4))
def test_masked_voxels_belong_to_neither_side(seed):
    rng = np.random.default_rng(seed)
    image, inside = rng.normal(size=(9, 20, 35)), rng.random((9, 20, 35)) < 0.3
    inside[:2] = inside[:, -3:] = False
    masked = np.ma.array(np.where(inside, image, np.nan), mask=~inside)
    found = fs.SignedDistance(1.5)(masked, (2.5, 1, 0.7))
    expected = by_scipy((image > 1.5) & inside, (image <= 1.5) & inside, (2.5, 1, 0.7))
    np.testing.assert_array_equal(found.mask, ~inside)
    np.testing.assert_allclose(found[inside], expected[inside], rtol=1e-12)


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
@pytest.mark.parametrize(("threshold", "inside"), [(1, 2), (1.5, 2), (0.999, 3), (2, 1)])
def test_the_threshold_is_strict_in_every_type(dtype, threshold, inside):
    assert (fs.SignedDistance(threshold)(np.arange(4, dtype=dtype)) < 0).sum() == inside


def test_a_voxel_size_makes_no_bars_of_rounding():
    shape = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 90)), 6) > 0
    bars = [
        fs.Cubical((0, 1)).diagrams(fs.SignedDistance()(shape, spacing))
        for spacing in [(2, 3), (0.7, 1.05)]
    ]
    assert [len(each) for each in bars[0].values()] == [len(each) for each in bars[1].values()]


@pytest.mark.parametrize(
    ("image", "words"), [([0, 0], "no pixel"), ([1, 3], "every pixel"), ([0, 1, np.nan], "NaN")]
)
def test_an_image_with_no_edge_is_refused(image, words):
    with pytest.raises(ValueError, match=words):
        fs.SignedDistance()(image)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_labels_that_touch_are_said_to_be_merged():
    touching, apart = (
        np.pad(np.repeat([row], 5, 0).repeat(5, 1), 2) for row in ([1, 2], [1, 0, 2])
    )
    many = np.pad(np.kron(np.arange(1, 13).reshape(3, 4), np.ones((5, 5), int)), 2)
    grey = np.random.default_rng(0).integers(0, 200, (20, 20))
    images = [touching, apart, many, touching > 0, grey]
    curves = fs.compute_curves(images, fs.Cubical(), fs.Betti(), prepare=fs.SignedDistance())
    assert [each.units for each in curves.notices if each.code == "labels_merged"] == [(0, 2)]


@pytest.mark.parametrize("angle", [0.2, 0.5, 1])
def test_a_tilted_ellipse_is_one_part_without_the_bars_of_its_pixels(angle):
    y, x = np.indices((120, 120)) - 60
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    ellipse = (along / 45) ** 2 + (across / 9) ** 2 <= 1
    found, rough = (
        fs.compute_curves([ellipse], fs.Cubical(), summary, prepare=fs.SignedDistance())
        for summary in (fs.Betti(min_persistence=1), fs.Betti())
    )
    assert found.values.max() == 1 < rough.values.max()
    assert not found.notices
    assert [(each.argument, each.value) for each in rough.notices] == [("min_persistence", 1)]
