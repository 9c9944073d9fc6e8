import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastsil as fs

Y, X = np.indices((60, 80))
NOISE = np.random.default_rng(0).normal(size=Y.shape)


def disc(y, x, radius):
    return np.hypot(Y - y, X - x) < radius


def codes(image, step):
    curves = fs.compute_curves([image], fs.Cubical(), fs.Betti(), prepare=step)
    return {notice.code for notice in curves.notices}


@given(st.integers(0, 999), st.sampled_from(["u1", "i1", ">i2", "i8"]))
def test_the_threshold_leaves_the_least_variance_within_the_classes(seed, dtype):
    values = np.sort(np.random.default_rng(seed).gamma(2, 20, 60).clip(0, 220) - 99).astype(dtype)
    values.sort()
    cuts = [k for k in range(1, 60) if values[k - 1] < values[k]]
    best = min(cuts, key=lambda k: k * values[:k].var() + (60 - k) * values[k:].var())
    assert fs.Segment()(values).compressed().tolist() == values[best:].tolist()
    assert fs.Segment(dark=True)(values).compressed().tolist() == values[:best].tolist()


@pytest.mark.parametrize("sign", [1, -1])
def test_one_object_is_the_largest_part_filled_and_keeps_its_values(sign):
    image = sign * (12 * (disc(30, 30, 20) ^ disc(30, 30, 6) | disc(8, 70, 5)) + NOISE)
    for given_as in image, image[None]:
        found = fs.Segment(sign < 0, one_object=True)(given_as)
        np.testing.assert_array_equal(~found.mask.squeeze(), disc(30, 30, 20))
        np.testing.assert_array_equal(found.data, given_as)
    assert fs.Segment(sign < 0)(image).mask[[30, 8], [30, 70]].tolist() == [True, False]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_doubtful_segmentations_get_a_notice():
    step = fs.Segment(one_object=True)
    assert not codes(9 * disc(30, 30, 20) + NOISE, step)
    assert codes(9 * (disc(30, 20, 15) | disc(30, 60, 13)) + NOISE, step) == {"several_objects"}
    assert codes(9 * disc(5, 30, 20) + NOISE, step) == {"object_at_edge"}
    assert codes(fs.Smooth(1.5)(NOISE), fs.Segment()) == {"faint_object"}
    assert codes(9 * disc(30, 30, 20) + NOISE, fs.Segment(dark=True)) == {"background_as_object"}


@pytest.mark.parametrize(
    ("image", "step", "words"),
    [
        (np.ones((9, 9)), fs.Segment(), "every pixel is 1"),
        (NOISE, fs.Segment(), "only noise"),
        (9 * disc(30, 30, 20) + NOISE, fs.Segment(True, one_object=True), "took the ground"),
        (NOISE, fs.Segment(threshold=9), "no pixel is above"),
        (NOISE, fs.Segment(True, threshold=9), "every pixel is at or below"),
    ],
)
def test_a_failed_segmentation_is_named(image, step, words):
    with pytest.raises(ValueError, match=f"unit 0.*segmentation failed.*{words}"):
        codes(image, step)
