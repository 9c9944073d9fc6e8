"""`regions=`: a region's curves are those of the image masked to it."""

import nibabel
import numpy as np
import pytest

import fastsil as fs

SUMMARIES = [fs.Silhouette(), fs.Betti(), fs.Euler()]
GRID = np.linspace(0, 99, 7)
RNG = np.random.default_rng(0)
VOLUME = RNG.integers(0, 100, (7, 6, 5)).astype("i2")
ATLAS = RNG.choice([0, 2, 7, 300], VOLUME.shape).astype("i2")

pytestmark = pytest.mark.filterwarnings("ignore:every H", "ignore:most bars", "ignore:.*signals")


def compute(outcomes, regions, filtration=fs.Cubical((0, 1)), grid=GRID, **options):  # noqa: B008
    return fs.compute_curves(outcomes, filtration, SUMMARIES, grid, regions=regions, **options)


def assert_as_masked(curves, images, labels, filtration=fs.Cubical((0, 1))):  # noqa: B008
    for image, values in zip(images, curves.values, strict=True):
        masked = [np.ma.array(image, mask=labels != label) for label in np.unique(labels) if label]
        expected = fs.compute_curves(masked, filtration, SUMMARIES, curves.grid).values
        np.testing.assert_allclose(values, expected.reshape(values.shape), atol=1e-12)


def save(path, array, steps=(1, 2, 3), origin=(0, 0, 0)):
    affine = nibabel.affines.from_matvec(np.diag(steps) * 1.0, origin)
    nibabel.save(nibabel.Nifti1Image(array, affine), path)
    return path


@pytest.mark.parametrize("filtration", [fs.Cubical((0, 1)), fs.Cubical((0, 1, 2), "T", True)])
@pytest.mark.parametrize("shape", [(9,), (8, 8), (9, 11), (3, 9), (6, 5, 9)])
def test_tiles_and_atlases_equal_masks(shape, filtration):
    images = RNG.integers(0, 100, (2, *shape), dtype=np.uint8)
    counts = [-(-side // 4) for side in shape]
    tiles = 1 + np.ravel_multi_index(tuple(np.indices(shape) // 4), counts)
    atlas = RNG.integers(0, 3, shape) * 5
    mixed = [images[0] / 2, np.ma.masked_less(images[1], 10)]
    for outcomes in images, mixed, [np.asfortranarray(images[0], "i2"), images[1, ::-1]]:
        for regions, labels in (4, tiles), (np.asfortranarray(atlas), atlas):
            curves = compute(list(outcomes), regions, filtration, None)
            assert_as_masked(curves, outcomes, labels, filtration)
    np.testing.assert_array_equal(compute(images, 4, filtration).regions["labels"], tiles)


@pytest.mark.parametrize("whole", [np.uint8, np.int8, np.uint64, np.int64])
def test_a_tiles_side_is_any_kind_of_whole_number(whole):
    images = np.random.default_rng(0).integers(0, 100, (2, 9, 300))
    for regions in whole(100), (whole(100), 100):
        np.testing.assert_array_equal(compute(images, regions).values, compute(images, 100).values)


def test_regions_are_named_stored_and_saved(tmp_path, computed):
    curves = compute(iter([VOLUME]), (ATLAS, {300: "pons", 2: "cortex"}), store=tmp_path)
    assert [channel.region for channel in curves.channels[::5]] == ["cortex", "pons"]
    assert (curves.labels[7], curves.channels[7].degree) == ("pons Betti H0", 0)
    other = compute([VOLUME], (ATLAS, {7: "cortex", 300: "pons"}), store=tmp_path)
    assert_as_masked(other, [VOLUME], ATLAS * (ATLAS > 2))
    with pytest.raises(ValueError, match="has regions"):
        fs.Curves.concatenate([curves, other])
    computed.clear()
    compute([VOLUME], (ATLAS, {300: "a", 2: "b"}), store=tmp_path)
    assert not computed
    curves.save(tmp_path / "curves")
    loaded = fs.Curves.load(tmp_path / "curves")[:0]
    assert loaded.channels == curves.channels
    np.testing.assert_array_equal(loaded.regions["labels"], (ATLAS == 2) + 2 * (ATLAS == 300))


def test_an_atlas_is_placed_by_position_and_follows_resampling(tmp_path):
    image = save(tmp_path / "image.nii", VOLUME)
    flipped = save(tmp_path / "flipped.nii", ATLAS[::-1], (-1, 2, 3), (6, 0, 0))
    assert_as_masked(compute([image], flipped), [VOLUME], ATLAS)
    cropped = save(tmp_path / "cropped.nii", ATLAS[2:], origin=(2, 0, 0))
    assert_as_masked(compute([image], cropped), [VOLUME], ATLAS * (np.arange(7) > 1)[:, None, None])
    step = fs.Resample((1, 1, 3))
    curves = compute([image], flipped, prepare=step)
    assert_as_masked(curves, [step(VOLUME, (1, 2, 3))], ATLAS.repeat(2, axis=1))


@pytest.mark.parametrize(
    ("odd", "words", "for_tiles"),
    [
        ({"array": VOLUME[1:]}, "its shape is", True),
        ({"steps": (1, 2, 4)}, "its voxels are", True),
        ({"steps": (-1, 2, 3), "origin": (6, 0, 0)}, "axes point other ways", True),
        ({"origin": (2, 0, 0)}, "lies 2 mm away", False),
    ],
)
def test_a_unit_on_another_grid_is_refused(tmp_path, odd, words, for_tiles):
    usual, atlas = save(tmp_path / "usual.nii", VOLUME), save(tmp_path / "atlas.nii", ATLAS)
    other = save(tmp_path / "odd.nii", **{"array": VOLUME} | odd)
    for regions in [atlas, 5][: 1 + for_tiles]:
        with pytest.raises(ValueError, match=rf"unit 1 .*odd.nii.*another grid.*{words}"):
            compute([usual, other], regions)
        assert list(compute([other, usual, usual], regions, on_error="skip").failures) == [0]


def test_a_region_outside_a_mask_is_told():
    image = np.ma.array(VOLUME, mask=ATLAS == 7)
    with pytest.warns(UserWarning, match=r"wholly outside.*\(unit 1\)"):
        curves = compute([VOLUME, image], ATLAS)
    assert not curves.values[1, 5:10].any()


@pytest.mark.parametrize(
    ("regions", "words"),
    [
        *((side, "tile's side") for side in (0, 1, 2.5, True, (2, 2), ATLAS / 3, -ATLAS, {})),
        (ATLAS[1:], "shapes must match"),
        (0 * ATLAS, "is all 0"),
        ((ATLAS, {3: "gone"}), "no pixel with the label 3"),
        ((ATLAS, {2: "twin", 7: "twin"}), "name of its own"),
    ],
)
def test_bad_regions_are_refused(regions, words):
    with pytest.raises(ValueError, match=words):
        compute([VOLUME], regions)


def test_only_images_have_regions():
    with pytest.raises(ValueError, match="parts of an image"):
        compute([np.eye(2)], 2, fs.Alpha())
