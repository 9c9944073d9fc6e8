import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import fastsil as fs

STEPS = [
    fs.Resample(0.8),
    fs.Resample(2.5),
    fs.Normalize(),
    fs.Normalize((5, 95)),
    fs.Smooth(1.5),
    fs.SignedDistance(),
    fs.Segment(threshold=0.5),
]
SPACING = (2.0, 1.0, 1.3)


@pytest.fixture
def volume():
    return np.random.default_rng(0).normal(size=(8, 15, 12))


@pytest.fixture
def outside():
    z, y, x = np.indices((8, 15, 12))
    return (z - 4) ** 2 * 4 + (y - 6) ** 2 + (x - 7) ** 2 > 22


@pytest.mark.parametrize("step", STEPS, ids=repr)
def test_nothing_leaks_in_from_outside_the_region(step, volume, outside):
    one, other = (np.ma.array(np.where(outside, x, volume), mask=outside) for x in (np.nan, 1e9))
    kept = other.copy()
    results = step(one, SPACING), step(other, SPACING), step(list(other), SPACING)
    for result in results[1:]:
        np.testing.assert_array_equal(result.mask, results[0].mask)
        np.testing.assert_array_equal(result.compressed(), results[0].compressed())
    assert np.isfinite(results[0].compressed()).all()
    np.testing.assert_array_equal(other.data, kept.data)


@pytest.mark.parametrize("step", STEPS, ids=repr)
def test_orientation_does_not_matter(step, volume):
    turned = step(volume[::-1].transpose(1, 2, 0), np.roll(SPACING, -1))
    np.testing.assert_allclose(turned.transpose(2, 0, 1)[::-1], step(volume, SPACING), atol=1e-10)


@pytest.mark.parametrize("step", STEPS, ids=repr)
def test_bad_images_and_spacings_are_refused(step, volume):
    assert dataclasses.replace(step) == step
    for image, spacing, words in [
        (np.where(volume > 2, np.nan, volume), SPACING, "masked_invalid"),
        (np.ma.array(volume, mask=True), SPACING, "region is empty"),
        (volume[None], 1, "1, 2 or 3 axes"),
        (volume, (1, 1), "3 axes"),
        (volume, (1, 0, 1), "above 0"),
    ]:
        with pytest.raises(ValueError, match=words):
            step(image, spacing)


@pytest.mark.parametrize("step", [fs.Resample(0.7, labels=False), fs.Smooth(1.1)], ids=repr)
def test_a_plateau_stays_level(step, outside):
    for value in 0.1, 7.0, -1024.0:
        for mask in False, outside:
            result = step(np.ma.array(np.full(outside.shape, value), mask=mask), SPACING)
            assert np.unique(result.compressed()).tolist() == [pytest.approx(value, rel=1e-12)]


def test_normalize_removes_offset_and_gain_within_the_region(volume, outside):
    result = fs.Normalize()(np.ma.array(40 + 3 * volume, mask=outside))
    inside = volume[~outside]
    np.testing.assert_allclose(result.compressed(), (inside - inside.mean()) / inside.std())
    ends = np.percentile(fs.Normalize((2, 90))(volume), [2, 90])
    np.testing.assert_allclose(ends, [0, 1], atol=1e-12)
    for step, image in (fs.Normalize(), [0.1] * 7), (fs.Normalize((1, 50)), [0, 0, 0, 1]):
        with pytest.raises(ValueError, match="cannot be normalised"):
            step(image)


def test_smooth_is_a_weighted_mean_in_the_spacings_units(volume, outside):
    def blur(values):
        return ndimage.gaussian_filter(values, 1.5 / np.array(SPACING), mode="constant")

    for inside in ~outside, np.ones_like(outside):
        expected = blur(volume * inside)[inside] / blur(1.0 * inside)[inside]
        result = fs.Smooth(1.5)(np.ma.array(volume, mask=~inside), SPACING)
        np.testing.assert_allclose(result.compressed(), expected, atol=1e-11)
    np.testing.assert_allclose(fs.Smooth(1e6)(volume), volume.mean())
    np.testing.assert_allclose(fs.Smooth(0)(volume), volume)


def test_larger_voxels_are_means_and_smaller_ones_are_interpolated(volume):
    blocks = volume.reshape(4, 2, 5, 3, 12, 1).mean(axis=(1, 3, 5))
    np.testing.assert_allclose(fs.Resample((1, 3, 2))(volume, (0.5, 1, 2)), blocks, atol=1e-11)
    zoomed = ndimage.zoom(volume, (3, 1, 2), order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(fs.Resample(1)(volume, (3, 1, 2)), zoomed, atol=1e-11)
    assert fs.Resample(0.7)(volume, np.float32(0.7)) is volume


@given(st.integers(1, 40), st.floats(0.2, 9))
def test_a_ramp_keeps_its_place(size, spacing):
    ramp = np.arange(size) - (size - 1) / 2
    result = fs.Resample(spacing, labels=False)(ramp, 1)
    assert abs(len(result) * spacing - size) <= spacing / 2 + 1e-3 or len(result) == 1
    centres = (np.arange(len(result)) - (len(result) - 1) / 2) * spacing
    inner = np.abs(centres) <= (size - max(spacing, 1)) / 2
    np.testing.assert_allclose(result[inner], centres[inner], atol=0.125)


@pytest.mark.parametrize(
    "values", [[False, True], [0, 255], [0.0, 0.3], [0, 1, 2, 17], [0.0, 2, 5]]
)
def test_labels_are_never_mixed(values):
    image = np.random.default_rng(0).choice(values, (20, 20))
    result = fs.Resample(0.7)(image, (1, 2))
    assert result.dtype == image.dtype
    assert set(np.unique(result)) == set(values)
    assert len(np.unique(fs.Resample(0.7, labels=False)(image, (1, 2)))) > len(values)


def test_resampling_refuses_what_it_cannot_do(volume):
    with pytest.raises(ValueError, match="voxel size is not known"):
        fs.Resample(1)(volume)
    with pytest.raises(ValueError, match="over the limit"):
        fs.Resample(0.001)(volume, 1)
    speck = np.ma.array(volume, mask=np.arange(volume.size).reshape(volume.shape) > 0)
    with pytest.raises(ValueError, match="no voxel of the region"):
        fs.Resample(4)(speck, 1)


@pytest.mark.parametrize(
    ("step", "setting"),
    [
        (fs.Resample, 0),
        (fs.Resample, "1"),
        (fs.Smooth, -1),
        (fs.Smooth, np.nan),
        (fs.Normalize, (99, 1)),
        (fs.SignedDistance, None),
    ],
)
def test_bad_settings_are_refused(step, setting):
    with pytest.raises(ValueError, match="must be"):
        step(setting)


@pytest.mark.parametrize("side", [3, 9, 40])
@pytest.mark.parametrize("gap", [0, 1])
def test_numbered_cells_keep_their_numbers(side, gap):
    cell = np.pad(np.ones((side, side), "u2"), (0, gap))
    cells = np.kron(np.arange(1, 13, dtype="u2").reshape(3, 4), cell)
    for image in cells, np.pad(cells, 7) * 1.0, np.ma.masked_equal(cells, 5), cells[None]:
        assert set(np.unique(np.asarray(fs.Resample(2)(image, 1)))) <= set(range(13))


def test_measurements_are_not_taken_for_labels():
    noise = np.random.default_rng(0).integers(0, 200, (30, 30))
    for image in noise, np.pad(noise, 100), np.kron(noise, np.ones((2, 2), int)), [noise] * 9:
        assert (fs.Resample(0.7)(image, 1) % 1).any()
