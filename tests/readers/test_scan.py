"""A scan's arguments, the files that it stands for, and whether its reading was corrected."""

import os
import pickle

import numpy as np
import pytest
import tifffile
from PIL import Image
from scans import (
    ORIENTATIONS,
    Placed,
    write_dicom,
    write_frames,
    write_itk,
    write_nifti,
    write_series,
)

import fastsil as fs
from fastsil.readers.images.image import files_of
from fastsil.readers.images.revision import revision

VOLUME = np.random.default_rng(0).integers(1, 256, size=(5, 6, 6), dtype=np.uint8)
SCAN, MASK = Placed(VOLUME), Placed(np.uint8(VOLUME > 99))


def test_a_scan_is_a_value():
    scan = fs.Scan("a.nii", "b.nii", label=np.array([2, 1, 2]))
    assert pickle.loads(pickle.dumps(scan)) == fs.Scan("a.nii", "b.nii", label=range(1, 3))
    assert len({scan, scan}) == 1
    unset = "channel=None, scene=None, time=None"
    assert repr(scan) == f"Scan(image='a.nii', mask='b.nii', label=(1, 2), {unset})"


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"mask": VOLUME}, "mask must be the path"),
        ({"label": 1, "channel": 0}, "needs a mask"),
        ({"mask": "b", "label": [None]}, "label must be"),
        ({"mask": "b", "label": []}, "label must be"),
        ({"mask": "b", "label": 1.5}, "label must be"),
        ({"channel": -1}, "channel must be"),
    ],
)
def test_bad_arguments_are_refused_at_once(options, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        fs.Scan("a", **options)


def test_a_label_without_a_mask_gives_that_labels_shape(tmp_path):
    scan = fs.Scan(write_itk(tmp_path / "a.mha", Placed(VOLUME % 4)), label=2)
    np.testing.assert_array_equal(scan.load(), np.uint8(VOLUME % 4 == 2), strict=True)
    assert (fs.inspect_image(scan).units, scan.spacing) == ("1-bit", (2.5, 0.75, 0.5))
    write_itk(tmp_path / "a.mha", SCAN)
    with pytest.raises(ValueError, match="intensities, not labels"):
        scan.load()


def test_a_store_notices_a_change_to_any_slice(tmp_path):
    def curves(**options):
        grid, scans = np.arange(256), [fs.Scan(tmp_path / "scan")]
        return fs.compute_curves(scans, fs.Cubical(), fs.Betti(), grid, **options).values

    write_series(tmp_path / "scan", SCAN)
    before = curves(store=tmp_path / "store")
    write_series(tmp_path / "scan", Placed(VOLUME[:1]), [5], prefix="last")
    np.testing.assert_array_equal(curves(store=tmp_path / "store"), longer := curves())
    write_series(tmp_path / "scan", Placed(VOLUME[1:2]), [5], prefix="last")
    np.testing.assert_array_equal(curves(store=tmp_path / "store"), changed := curves())
    assert not np.array_equal(before, longer)
    assert not np.array_equal(longer, changed)


def test_a_channel_of_an_array_has_the_masks_shape(tmp_path):
    np.save(tmp_path / "a.npy", VOLUME)
    np.save(tmp_path / "b.npy", MASK.voxels[..., 0])
    scan = fs.Scan(tmp_path / "a.npy", tmp_path / "b.npy", channel=2)
    assert fs.inspect_image(scan) == ((5, 6), "8-bit")
    assert scan.load().compressed().tolist() == VOLUME[..., 2][VOLUME[..., 0] > 99].tolist()


@pytest.mark.parametrize("name", ["a.nii", "a.hdr", "a.img", "a.nhdr", "a.mhd", "a.mha", "series"])
def test_a_path_stands_for_all_the_files_that_hold_its_voxels(tmp_path, name):
    (write_series if name == "series" else write_itk)(tmp_path / name, SCAN)
    written = [str(path) for path in tmp_path.rglob("*") if path.is_file()]
    assert sorted(files_of(tmp_path / name)) == sorted(written)
    assert files_of(tmp_path / "absent") == [os.fspath(tmp_path / "absent")]


def test_only_corrected_images_have_a_revision(tmp_path):
    path = tmp_path / "a"
    assert revision(write_frames(path, SCAN)) == 0
    assert revision(write_frames(path, SCAN, [4, 3, 2, 1, 0])) == 0
    assert revision(write_frames(path, SCAN, [0, 2, 4, 1, 3])) == 1
    assert revision(write_dicom(path, VOLUME, bits=8, DoseGridScaling=0.1)) == 1
    assert revision(write_dicom(path, VOLUME, bits=8, ImageType=["A", "MOSAIC"])) == 2
    for padding, expected in ((0, 0), (int(VOLUME.min()), 1)):
        assert revision(write_dicom(path, VOLUME, bits=8, PixelPaddingValue=padding)) == expected
    for fields, expected in (({}, 0), ({"axes": "TYX"}, 1), ({"cf": 0, "c0": 5, "c1": 1}, 1)):
        tifffile.imwrite(path, VOLUME, imagej=True, metadata={"axes": "ZYX"} | fields)
        assert revision(path) == expected


def test_only_corrected_masks_have_a_revision(tmp_path):
    def of(mask):
        return revision(fs.Scan(image, write_nifti(tmp_path / "b.nii", mask)))

    image = write_nifti(tmp_path / "a.nii", SCAN)
    assert [of(MASK.turned(*each)) for each in ORIENTATIONS] == [0] + [1] * 47
    assert of(Placed(np.float32(VOLUME % 3))) == 0
    assert of(Placed(np.float32(VOLUME / 255))) == 1
    assert of(MASK._replace(origin=MASK.origin + 500)) == 2
    indexed = Image.fromarray(MASK.voxels[0])
    for background, expected in (([0, 0, 0], 0), ([68, 1, 84], 1)):
        indexed.putpalette([*background, 253, 231, 37])
        indexed.save(tmp_path / "b.png")
        assert revision(fs.Scan(tmp_path / "b.png", tmp_path / "b.png")) == expected
        assert revision(tmp_path / "b.png") == 0
