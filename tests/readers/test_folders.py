"""Folders of numbered slices."""

import numpy as np
import pytest
from PIL import Image
from scans import check, told

import fastsil as fs

VOLUME = np.random.default_rng(0).integers(2**16, size=(12, 3, 4), dtype=np.uint16)


def save(folder, pattern, numbers=range(12), volume=VOLUME):
    folder.mkdir(exist_ok=True)
    for number, pixels in zip(numbers, volume, strict=True):
        Image.fromarray(pixels).save(folder / pattern.format(number))
    return folder


@pytest.mark.parametrize("pattern", ["{}.png", "rat7_z{:03}_c1.TIF", "s {0} at {0}0 ms.png"])
@pytest.mark.parametrize("numbers", [range(12), range(5, 125, 10)])
def test_slices_follow_their_numbers(tmp_path, pattern, numbers):
    for litter in ("Thumbs.db", "._1.png", "scan.log"):
        (tmp_path / litter).write_text("no slice")
    with told():
        check(save(tmp_path, pattern, numbers), VOLUME, "16-bit")
    assert fs.Scan(tmp_path).spacing is None


def test_missing_slices_and_previews_are_named(tmp_path):
    save(tmp_path, "{}.png", [*range(11), 12])
    Image.new("L", (9, 9)).save(tmp_path / "preview.bmp")
    with told("missing slices", "previews"):
        check(tmp_path, VOLUME, "16-bit")


@pytest.mark.parametrize(
    ("patterns", "complaint"),
    [
        (["a{}.png", "b{}.png"], "2 series"),
        (["{}.png", "{}.tif"], "2 series"),
        (["z{}_c0.png", "z{}_c1.png"], "no one number"),
        (["{}.png", "0{}.png"], "no one number"),
        (["cat.png", "dog.png"], "not numbered"),
        ([], "no DICOM, TIFF or PNG"),
    ],
)
def test_what_is_not_one_run_is_refused(tmp_path, patterns, complaint):
    for pattern in patterns:
        save(tmp_path, pattern)
    with pytest.raises(ValueError, match=complaint):
        fs.read_image(tmp_path)


@pytest.mark.parametrize("odd", [VOLUME[0].T, np.uint8(VOLUME[0])])
def test_a_slice_of_another_size_or_scale_is_named(tmp_path, odd):
    Image.fromarray(odd).save(save(tmp_path, "{}.png") / "7.png")
    with pytest.raises(ValueError, match=r"7\.png: it is .* but 0\.png is 16-bit"):
        fs.read_image(tmp_path)


def test_a_folder_of_masks_may_have_blank_slices(tmp_path):
    labels = np.uint8(VOLUME % 3)
    labels[0] = 0
    masks = save(tmp_path / "masks", "{}.png", volume=labels)
    Image.fromarray(labels[0] > 0).save(masks / "0.png")
    scan = fs.Scan(save(tmp_path / "scan", "{}.tif"), masks, label=2)
    np.testing.assert_array_equal(scan.load().mask, labels != 2)
