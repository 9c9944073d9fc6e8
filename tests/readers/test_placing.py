"""A mask selects the same tissue however it and its image are stored."""

import itertools
import tempfile
from pathlib import Path

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scans import (
    AXIAL,
    CORNER,
    MASK_WRITERS,
    ORIENTATIONS,
    WRITERS,
    Placed,
    to_itk,
    told,
    write_itk,
    write_nifti,
    write_segmentation,
    write_series,
)
from scipy.spatial.transform import Rotation

import fastsil as fs

RNG = np.random.default_rng(0)
SCAN = Placed(RNG.permutation(6 * 7 * 8).astype(np.int16).reshape(6, 7, 8))
MASK = Placed((RNG.random((6, 7, 8)) < 0.6).astype(np.uint8))
PAIRS = list(itertools.product(WRITERS, MASK_WRITERS))


def inside(image, mask, *notes):
    with told(*notes):
        return ~fs.Scan(image, mask).load().mask


def bars(pixels):
    diagrams = fs.Cubical().diagrams(pixels)
    return {degree: sorted(map(tuple, each.tolist())) for degree, each in diagrams.items()}


@settings(max_examples=3)
@given(st.integers(0, 2**32), st.tuples(*[st.integers(3, 5)] * 3), st.booleans())
def test_all_orientations_and_pairs_of_formats_give_the_same_bars(seed, shape, is_oblique):
    rng = np.random.default_rng(seed)
    rotation = Rotation.from_rotvec(rng.normal(size=3) * is_oblique).as_matrix()
    place = rng.uniform(-300, 300, 3), np.diag(rng.uniform(0.3, 5, 3)) @ rotation
    scan = Placed(rng.permutation(np.prod(shape)).astype(np.int16).reshape(shape), *place)
    mask = Placed((rng.random(shape) < 0.8).astype(np.uint8), *place)
    truth = np.ma.array(scan.voxels, mask=mask.voxels == 0)
    turns = zip(ORIENTATIONS, rng.permutation(48), rng.permutation(48) % len(PAIRS), strict=True)
    for own, other, pair in turns:
        first, second = PAIRS[pair]
        with tempfile.TemporaryDirectory() as folder, told():
            loaded = fs.Scan(
                WRITERS[first](Path(folder, f"scan{first}"), scan.turned(*own)),
                MASK_WRITERS[second](
                    Path(folder, f"mask{second}"), mask.turned(*ORIENTATIONS[other])
                ),
            ).load()
        assert sorted(loaded.compressed()) == sorted(truth.compressed())
        assert bars(loaded) == bars(truth)


@pytest.mark.parametrize("n_axes", [2, 3])
def test_a_square_dicom_slice_and_the_nifti_mask_that_itk_wrote(tmp_path, n_axes):
    path = write_series(tmp_path / "scan", Placed(SCAN.voxels[:1, :, :7])) / "IM0"
    drawn = sitk.GetImageFromArray(MASK.voxels[:1, :, :7])
    drawn.CopyInformation(sitk.ReadImage(str(path)))
    sitk.WriteImage(drawn if n_axes == 3 else drawn[:, :, 0], str(tmp_path / "mask.nii"))
    np.testing.assert_array_equal(inside(path, tmp_path / "mask.nii"), MASK.voxels[0, :, :7])


def test_one_slice_takes_its_own_plane_of_a_volumes_mask(tmp_path):
    path = write_series(tmp_path / "scan", Placed(SCAN.voxels[:1]), places=[4]) / "IM0"
    np.testing.assert_array_equal(
        inside(path, write_nifti(tmp_path / "m.nii", MASK)), MASK.voxels[4]
    )


@pytest.mark.parametrize("suffix", MASK_WRITERS)
def test_a_mask_far_away_is_refused_with_both_positions(tmp_path, suffix):
    far = MASK._replace(origin=CORNER + np.array([0, 0, 500]))
    scan = fs.Scan(
        write_itk(tmp_path / "a.mha", SCAN), MASK_WRITERS[suffix](tmp_path / f"b{suffix}", far)
    )
    for use in (fs.Scan.load, fs.inspect_image):
        with pytest.raises(ValueError, match=r"a\.mha.*\(-10, 20, 530\).*\(-10, 20, 30\)"):
            use(scan)


def test_a_planar_mask_in_another_plane_is_refused(tmp_path):
    far = nibabel.affines.from_matvec(np.eye(3), [0, 0, 500])
    nibabel.Nifti1Image(SCAN.voxels[0], np.eye(4)).to_filename(tmp_path / "a.nii")
    nibabel.Nifti1Image(MASK.voxels[0], far).to_filename(tmp_path / "b.nii")
    with pytest.raises(ValueError, match="covers no voxel"):
        inside(tmp_path / "a.nii", tmp_path / "b.nii")


def test_a_region_that_misses_is_refused_though_the_grids_meet(tmp_path):
    voxels = np.zeros((12, 7, 8), np.uint8)
    voxels[9] = 1
    with pytest.raises(ValueError, match="region covers no voxel"):
        inside(write_itk(tmp_path / "a.mha", SCAN), write_itk(tmp_path / "b.mha", Placed(voxels)))


@pytest.mark.parametrize("seed", range(6))
def test_another_grid_is_resampled_as_itk_does_it(tmp_path, seed):
    rng = np.random.default_rng(seed)
    rotation = Rotation.from_rotvec(rng.normal(size=3) * 0.2 * (seed % 2)).as_matrix()
    steps = AXIAL * rng.uniform(0.5, 2, (3, 1)) @ rotation
    mask = Placed(np.uint8(rng.random((7, 8, 9)) < 0.5), CORNER + rng.normal(size=3), steps)
    expected = sitk.Resample(to_itk(mask), to_itk(SCAN), interpolator=sitk.sitkNearestNeighbor)
    paths = write_itk(tmp_path / "a.mha", SCAN), write_nifti(tmp_path / "b.nii", mask)
    found = inside(*paths, "resampled", "reach beyond")
    assert (found != sitk.GetArrayFromImage(expected)).sum() <= 1  # a tie may go either way


def test_ties_go_the_same_way_in_every_orientation(tmp_path):
    coarse = Placed(MASK.voxels[:4, :4, :5], CORNER, 2 * AXIAL)
    image = write_itk(tmp_path / "a.mha", SCAN)
    masks = (write_nifti(tmp_path / "b.nii", coarse.turned(*each)) for each in ORIENTATIONS)
    regions = [inside(image, mask, "resampled", "reach beyond") for mask in masks]
    assert all(np.array_equal(region, regions[0]) for region in regions)


def test_a_cropped_mask_is_ordinary_but_a_moved_one_is_named(tmp_path):
    image, corner = write_itk(tmp_path / "a.mha", SCAN), CORNER + np.array([1, 2, 3]) @ AXIAL
    cropped = write_nifti(tmp_path / "b.nii", Placed(MASK.voxels[1:, 2:, 3:], corner))
    expected = np.pad(MASK.voxels[1:, 2:, 3:], ((1, 0), (2, 0), (3, 0)))
    np.testing.assert_array_equal(inside(image, cropped), expected)
    moved = write_nifti(tmp_path / "b.nii", MASK._replace(origin=corner))
    found = inside(image, moved, "another grid", "reach beyond")
    np.testing.assert_array_equal(found[1:, 2:, 3:], MASK.voxels[:-1, :-2, :-3])


def test_masks_on_a_tilted_series_with_uneven_gaps(tmp_path):
    places, steps = [0, 1, 2, 5, 8, 11], AXIAL + np.array([[0, 0.75, 0], [0, 0, 0], [0, 0, 0]])
    scan, odd = SCAN._replace(steps=steps), ("uneven", "tilted gantry")
    folder = write_series(tmp_path / "scan", scan, places)
    whole = Placed(np.uint8(RNG.random((12, 18, 8)) < 0.5))
    expected = [whole.voxels[k, k : k + 7] for k in places]
    found = inside(folder, write_nifti(tmp_path / "a.nii", whole), *odd, "reach beyond")
    np.testing.assert_array_equal(found, expected)
    twin = write_series(tmp_path / "mask", MASK._replace(steps=steps), places)
    np.testing.assert_array_equal(inside(folder, twin, *odd), MASK.voxels)
    drawn = sitk.GetImageFromArray(MASK.voxels)
    drawn.CopyInformation(
        sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder)))
    )
    sitk.WriteImage(drawn, str(tmp_path / "b.nii"))
    found = inside(folder, tmp_path / "b.nii", *odd, "slice by slice")
    np.testing.assert_array_equal(found, MASK.voxels)


def test_a_mask_without_a_unit_has_that_of_its_image(tmp_path):
    image = nibabel.load(write_nifti(tmp_path / "a.nii", SCAN))
    image.header.set_xyzt_units("micron")
    image.to_filename(tmp_path / "b.nii")
    scan = fs.Scan(tmp_path / "b.nii", write_nifti(tmp_path / "mask.nii", MASK))
    np.testing.assert_array_equal(~scan.load().mask, MASK.voxels.T)
    assert scan.spacing == (0.0005, 0.00075, 0.0025)


def test_without_positions_shapes_must_match_and_doubts_are_named(tmp_path):
    image = write_nifti(tmp_path / "a.nii", SCAN)
    np.save(tmp_path / "b.npy", MASK.voxels.T)
    np.testing.assert_array_equal(inside(image, tmp_path / "b.npy"), MASK.voxels.T)
    np.save(tmp_path / "b.npy", MASK.voxels)
    with pytest.raises(ValueError, match=r"\(8, 7, 6\), but its mask has \(6, 7, 8\).*reversed"):
        inside(image, tmp_path / "b.npy")
    inside(write_series(tmp_path / "scan", SCAN), tmp_path / "b.npy", "order of their positions")
    Image.fromarray(MASK.voxels[0, :, :7]).save(tmp_path / "b.png")
    inside(
        write_nifti(tmp_path / "c.nii", Placed(SCAN.voxels[:1, :, :7])),
        tmp_path / "b.png",
        "transposed",
    )


def test_positions_in_doubt_are_named(tmp_path):
    image = write_series(tmp_path / "scan", SCAN, FrameOfReferenceUID="1.2")
    inside(
        image,
        write_segmentation(tmp_path / "a.dcm", MASK, FrameOfReferenceUID="1.3"),
        "frame of reference",
    )
    mask = nibabel.load(write_nifti(tmp_path / "a.nii", MASK))
    mask.header.set_qform(np.eye(4), code=1)
    mask.to_filename(tmp_path / "b.nii")
    np.testing.assert_array_equal(inside(image, tmp_path / "b.nii", "qform"), MASK.voxels)
