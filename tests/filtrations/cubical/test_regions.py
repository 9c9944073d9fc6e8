"""Masks: cropping to their region, and those on the slices of a list."""

import tracemalloc

import numpy as np
import pytest
from cubical_cases import check, images, variants
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from oracles import assert_same_bars

import fastsil as fs
from fastsil.core.regions import bounding_box
from fastsil.filtrations.cubical import images as image_module

ALL = fs.Cubical((0, 1, 2))


@variants
@given(images(), st.integers(0, 2), st.integers(0, 2), st.sampled_from("CF"))
def test_cropping_changes_neither_bars_nor_euler_curves(
    monkeypatch, construction, superlevel, region, before, after, order
):
    image = np.ma.masked_all([before + side + after for side in region.shape], region.dtype)
    image.data[...] = 1
    image[tuple(slice(before, before + side) for side in region.shape)] = region
    image = image.copy(order)
    cubical, grid = fs.Cubical(0, construction, superlevel), np.array([-2, 0, 1, 50, 255, 1e30])
    with monkeypatch.context() as patch:
        patch.setattr(image_module, "STACKED_PIXELS", 0)
        patch.setattr("fastsil.filtrations.cubical.filtration.COLOUR_DEPTHS", ())
        check(image, construction, superlevel)
        cropped = cubical._euler([image], grid)
    np.testing.assert_array_equal(cropped, cubical._euler([region], grid))


@given(arrays(bool, array_shapes(max_side=4), fill=st.just(True)), st.sampled_from("CF"))
def test_the_box_is_the_least_one(mask, order):
    inside = np.argwhere(~mask) if not mask.all() else np.zeros((1, mask.ndim), int)
    expected = tuple(map(slice, inside.min(axis=0), inside.max(axis=0) + 1))
    assert bounding_box(mask.copy(order)) == expected


def small_region(order="C"):
    values, mask = np.zeros((150, 160, 170), "i2", order), np.ones((150, 160, 170), bool, order)
    box = np.s_[40:50, 100:112, 7:10]
    rng = np.random.default_rng(0)
    values[box], mask[box] = rng.integers(0, 99, (10, 12, 3)), rng.random((10, 12, 3)) < 0.1
    return np.ma.array(values, mask=mask)


@pytest.mark.parametrize("order", "CF")
def test_only_the_region_is_copied_and_its_shape_raises_no_warning(order, recwarn):
    scan = small_region(order)
    tracemalloc.start()
    ALL.diagrams(scan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < scan.size / 10
    assert not recwarn


def test_nan_is_named_by_its_place_in_the_whole_image():
    scan = small_region().astype("f4")
    scan[45, 105, 8] = np.nan
    with pytest.raises(ValueError, match=r"\(45, 105, 8\)"):
        ALL.diagrams(scan)


def test_each_unit_of_a_masked_stack_has_its_own_region():
    stack = np.ma.masked_all((3, 100, 100))
    stack[0, :20, :30], stack[2, 50:, 60:] = np.random.default_rng(0).random((20, 30)), 5
    bars = ALL._bars(stack)[0][0]
    for unit, image in enumerate(stack):
        np.testing.assert_array_equal(bars.diagram(unit), ALL.diagrams(image)[0])


rng = np.random.default_rng(0)
VOLUME = np.ma.array(rng.integers(0, 9, (6, 5, 7), "u1"), mask=rng.random((6, 5, 7)) < 0.3)
VOLUME.mask[0] = False


@pytest.mark.parametrize(
    "parts",
    [
        list(VOLUME),
        tuple(VOLUME),
        [VOLUME.data[0], *VOLUME[1:]],
        [list(plane) for plane in VOLUME],
        [[list(row) for row in plane] for plane in VOLUME],
    ],
)
def test_masks_within_lists_are_honoured(parts):
    for degree, expected in ALL.diagrams(VOLUME).items():
        assert_same_bars(ALL.diagrams(parts)[degree], expected)
    assert ALL._revision(parts) == 1


def test_no_other_unit_is_revised():
    unmasked = [np.ma.array(plane) for plane in VOLUME.data]
    for unit in VOLUME, VOLUME.data, list(VOLUME.data), VOLUME.data.tolist(), unmasked, "a.png":
        assert ALL._revision(unit) == 0
