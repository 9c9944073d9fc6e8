import gudhi
import matplotlib.pyplot as plt
import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import fastsil as fs
from fastsil.filtrations.shape._kernel import measure

GRID = np.linspace(0, 3, 100)
ANGLES = np.linspace(0, 2 * np.pi, 200, endpoint=False)


def ellipse(long=45, short=9, angle=0.5, side=120):
    y, x = np.indices((side, side)) - side / 2 + 0.3
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    return (along / long) ** 2 + (across / short) ** 2 <= 1


def star(arms=5, depth=0.4):
    radii = 1 + depth * np.cos(arms * ANGLES)
    return np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]) * radii[:, None]


def curves(*outcomes, relative=True, **options):
    return fs.compute_curves(outcomes, fs.Shape(relative=relative), fs.Betti(), GRID, **options)


def by_gudhi(values, least):
    cubical = gudhi.CubicalComplex(top_dimensional_cells=-values)
    cubical.compute_persistence()
    bars = np.maximum(-cubical.persistence_intervals_in_dimension(0), 0)
    return bars[(bars[:, 0] - bars[:, 1] > least) | (bars[:, 1] == 0)]


@given(st.integers(0, 999), st.sampled_from([2, 3]), st.sampled_from([0, 1, 2]), st.booleans())
def test_the_kernel_equals_scipy_and_gudhi(seed, ndim, blur, equal_sides):
    rng = np.random.default_rng(seed)
    field = ndimage.gaussian_filter(rng.random(rng.integers(2, {2: 50, 3: 12}[ndim], ndim)), blur)
    mask = np.pad(field >= np.quantile(field, rng.random()), 1)
    sides = (1.0,) * ndim if equal_sides else tuple(rng.uniform(0.5, 2, ndim))
    unpadded = mask[(slice(1, -1),) * ndim]
    *found, _, count, centre, _ = measure(np.array(unpadded, ndmin=3), sides, 0, 0)
    offsets = np.moveaxis(np.indices(mask.shape), 0, -1) - ndimage.center_of_mass(mask)
    reach = mask * (np.linalg.norm(offsets * sides, axis=-1) + 1e-12)
    assert count == mask.sum()
    np.testing.assert_allclose(centre[-ndim:], ndimage.center_of_mass(unpadded))
    for peaks, values in zip(
        found, [reach, ndimage.distance_transform_edt(mask, sides)], strict=True
    ):
        peaks, least = np.array(peaks), max(sides) * 1.001  # clear of ties at one voxel
        peaks = peaks[(peaks[:, 0] - peaks[:, 1] > least) | (peaks[:, 1] == 0)]
        expected = by_gudhi(values, least)
        np.testing.assert_allclose(np.sort(peaks[:, :2], 0), np.sort(expected, 0), atol=1e-4)
        tops = tuple(peaks[:, -ndim:].astype(int).T + 1)
        np.testing.assert_allclose(values[tops], peaks[:, 0], atol=1e-4)


@pytest.mark.parametrize("angle", np.linspace(0, 1.5, 7))
def test_a_tilted_ellipse_has_two_tips_and_one_lobe(angle):
    shape, mask = fs.Shape(relative=False), ellipse(angle=angle)
    np.testing.assert_allclose(shape.diagrams(mask)[0], [[45, 0], [45, 9]], atol=1)
    np.testing.assert_allclose(shape.diagrams(mask, "lobes")[0], [[9, 0]], atol=0.6)


@given(st.integers(2, 7), st.floats(0, 7), st.floats(-6, 6), st.booleans(), st.integers(0, 199))
def test_an_outline_may_be_turned_moved_scaled_mirrored_and_renumbered(
    arms, turn, size, flip, first
):
    points = star(arms) + 0.05 * np.cos(ANGLES + 1)[:, None] ** 2
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    other = (np.roll(points, first, 0)[:, :: -1 if flip else 1] @ rotation + 500) * 10**size
    for view in "tips", "lobes":
        one, two = (fs.Shape().diagrams(fs.Outline(each), view)[0] for each in (points, other))
        np.testing.assert_allclose(one, two, atol=1e-6)
    assert len(fs.Shape().diagrams(fs.Outline(other[::-1]))[0]) == arms


def test_a_mask_its_outline_and_a_larger_mask_agree():
    outline = fs.Outline(np.column_stack([45 * np.cos(ANGLES), 15 * np.sin(ANGLES)]))
    for relative, outcomes in [
        (True, [outline, ellipse(45, 15), ellipse(90, 30, 1, 200)]),
        (False, [outline, ellipse(45, 15)]),
    ]:
        first, *others = (fs.Shape(relative=relative).diagrams(each)[0] for each in outcomes)
        for other in others:
            np.testing.assert_allclose(
                np.sort(other, 0), np.sort(first, 0), atol=0.02 * first.max()
            )


def test_small_and_large_masks_have_the_same_tips_on_average():
    def mean_tips(long):
        masks = [ellipse(long + k / 20, long / 2 + k / 40, k, 2 * long + 9) for k in range(20)]
        return np.mean([np.sort(fs.Shape().diagrams(mask)[0][:2], 0) for mask in masks], 0)

    np.testing.assert_allclose(mean_tips(14), mean_tips(60), atol=0.025)


def test_every_way_to_give_a_mask_is_alike():
    mask = ellipse()
    region = np.ma.array(np.random.default_rng(0).random(mask.shape), mask=~mask)
    pillow = (mask * np.uint8(255)).view(bool)
    ways = [
        mask * 255,
        mask - 0.5,
        pillow,
        region,
        list(region),
        mask[None],
        mask[..., None],
        mask.T,
    ]
    values = curves(mask, *ways).values
    np.testing.assert_array_equal(values, values[[0] * len(values)])


def test_a_volume_is_measured_in_its_voxels_own_sides(tmp_path):
    z, y, x = np.indices((17, 50, 50)) - np.reshape([8, 24.5, 24.5], (3, 1, 1, 1))
    ball = (3 * z) ** 2 + y**2 + x**2 < 20**2
    nibabel.save(nibabel.Nifti1Image(ball.astype("u1"), np.diag([3, 1, 1, 1])), tmp_path / "a.nii")
    found = fs.compute_curves(
        [tmp_path / "a.nii"], fs.Shape(relative=False), fs.Betti(), [1, 19, 21]
    )
    assert found.values.tolist() == [[[1, 1, 0], [1, 1, 0]]]
    assert found.channels[0].axis_label == "distance from the centre (mm)"
    assert fs.Shape().locate(ball, (3, 1, 1))["lobes"][0, 0] == 8


def test_tips_and_lobes_are_located_and_drawn():
    y, x = np.indices((50, 90))
    dumbbell = (np.hypot(y - 25, x - 25) < 20) | (np.hypot(y - 25, x - 58) < 15)
    for outcome, expected in [
        (dumbbell, [[25, 25], [25, 58]]),
        (dumbbell[:, None], [[25, 0, 25], [25, 0, 58]]),
    ]:
        assert fs.Shape().locate(outcome)["lobes"].tolist() == expected
        marks = fs.Shape().plot(outcome).lines[1].get_xydata()
        assert marks.tolist() == [[25, 25], [58, 25]]
    outline = fs.Outline(star(4) + np.array([7, 0]))
    tips = fs.Shape().plot(outline).lines[0].get_xydata()
    np.testing.assert_allclose(
        np.sort(tips, 0), [[5.6, -1.4], [7, 0], [7, 0], [8.4, 1.4]], atol=0.1
    )
    plt.close("all")


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (np.zeros((9, 9)), "mask is empty"),
        (np.ma.array(np.ones((9, 9)), mask=True), "mask is empty"),
        (np.ones((9, 9)), "segmentation failed"),
        (~ellipse(), "marks the background"),
        (np.hstack([ellipse(), ellipse(20)]), "2 separate objects.*one_object"),
        (ellipse() * np.arange(120), "not the mask of one object.*Segment"),
        (np.where(ellipse(), 1, np.nan), "NaN"),
        (star(), "fs.Outline"),
        (np.ones(9), "2 or 3 axes"),
        (fs.Outline([]), "at least 3"),
        (fs.Outline([[0, 0], [1, 1], [2, 2]]), "no area"),
        (fs.Outline([[0, 0], [1, np.nan], [2, 0]]), "row 1"),
        (fs.Outline([[0, 0], [1, 1], [1, 0], [0, 1]]), "crosses itself"),
        (fs.Outline([[0, 0], [1, 1.00001], [1, 0], [0, 1]]), "crosses itself"),
        (fs.Outline([[0, 0], [9, 3], [9, 0], [0, 1]]), "crosses itself"),
        (fs.Outline(star(0)[::40][[0, 2, 4, 1, 3]]), "crosses itself"),
        (fs.Outline(np.vstack([star(), star()])), "crosses itself"),
    ],
)
def test_a_bad_object_is_named(outcome, words):
    with pytest.raises(ValueError, match=f"unit 1.*{words}"):
        curves(ellipse(), outcome)


def test_an_outline_may_retrace_a_thin_process():
    square = [[0, 0], [4, 0], [4, 2], [9, 2], [4, 2], [4, 4], [0, 4]]
    tips = fs.Shape(relative=False).diagrams(fs.Outline(square))[0]
    assert tips[0, 0] == pytest.approx(7, abs=0.15)


def test_doubtful_objects_get_a_notice_from_the_store_too(tmp_path):
    speckled = ellipse()
    speckled[0, 0] = True
    for _ in range(2):
        with pytest.warns(UserWarning, match="edge|under 15 pixels"):
            found = curves(ellipse(), speckled, ellipse()[:, 40:], ellipse(9, 5), store=tmp_path)
        units = {notice.code: notice.units for notice in found.notices}
        assert units == {"specks_left_out": (1,), "object_at_edge": (2,), "few_pixels": (3,)}
        np.testing.assert_array_equal(found.values[0], found.values[1])


@pytest.mark.filterwarnings("error")
def test_like_shapes_are_not_called_two_valued():
    fs.compute_curves([ellipse(20, 20)] * 3, fs.Shape(), fs.Silhouette())
