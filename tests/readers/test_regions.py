"""A mask gives the same region however it was drawn."""

import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from scans import Placed, told, write_nifti, write_segmentation, write_series

import fastsil as fs
from fastsil.readers.images.revision import revision

REGION = np.hypot(*np.mgrid[-20:20, -20:20]) < 12


def region(mask, *notes, **options):
    np.save(mask.parent / "image.npy", np.zeros(fs.inspect_image(mask).shape))
    with told(*notes):
        return ~fs.Scan(mask.parent / "image.npy", mask, **options).load().mask


def saved(folder, values):
    np.save(folder / "mask.npy", values)
    return folder / "mask.npy"


def painted(outside, inside):
    return Image.fromarray(np.uint8([outside, inside])[REGION.astype(int)])


def indexed(colours, **info):
    image = painted(0, 1)
    image.putpalette(colours)
    image.info.update(info)
    return image


DRAWN = {
    "bits.png": Image.fromarray(REGION),
    "ones.png": painted(0, 1),
    "deep.png": Image.fromarray(np.uint16(REGION) * 256),
    "float.tif": Image.fromarray(np.float32(REGION)),
    "red.bmp": painted((0, 0, 0), (255, 0, 0)),
    "dark label.png": painted((0, 0, 0), (0, 0, 1)),
    "opaque.png": painted((0, 0, 0, 255), (0, 9, 0, 255)),
    "layer.png": painted((255, 255, 255, 0), (255, 0, 0, 128)),
    "black layer.png": painted((0, 0, 0, 0), (0, 0, 0, 255)),
    "grey layer.png": painted((255, 0), (255, 255)),
    "palette.png": indexed([0, 0, 0, 128, 0, 0]),
    "palette.gif": indexed([0, 0, 0, 128, 0, 0]),
    "clear palette.png": indexed([255, 255, 255, 128, 0, 0], transparency=0),
    "purple zero.png": indexed([68, 1, 84, 253, 231, 37]),
    "purple zero.tif": indexed([68, 1, 84, 253, 231, 37]),
    "dark label.tif": painted((0, 0, 0), (0, 0, 1)),
    "faint.tif": Image.fromarray(np.float32(REGION) / 255),
    "NaN outside.tif": Image.fromarray(np.where(REGION, 1, np.nan).astype(np.float32)),
}


@pytest.mark.parametrize("name", DRAWN)
def test_every_way_of_drawing_gives_the_same_region(tmp_path, name):
    DRAWN[name].save(tmp_path / name)
    np.testing.assert_array_equal(region(tmp_path / name), REGION, strict=True)


@pytest.mark.parametrize("image", [painted(0, 255), painted((0, 0, 0), (255, 255, 255))])
def test_the_ripples_of_jpeg_stay_outside(tmp_path, image):
    image.save(tmp_path / "a.jpg")
    np.testing.assert_array_equal(region(tmp_path / "a.jpg", "JPEG"), REGION)


def test_masks_that_leave_out_nothing_or_everything(tmp_path):
    path = tmp_path / "a.png"
    painted(255, 255).save(path)
    assert region(path).all()
    painted((68, 1, 84), (253, 231, 37)).save(path)  # as matplotlib's imsave colours 0 and 1
    assert region(path, "leave nothing out").all()
    np.testing.assert_array_equal(region(path, label=0xFDE725), REGION)
    for blank in ((0, 0, 0, 255), (9, 9, 9, 0)):
        painted(blank, blank).save(path)
        with pytest.raises(ValueError, match=r"a\.png.*all 0"):
            region(path)


def test_white_is_zero(tmp_path):
    path, options = tmp_path / "a.tif", {"photometric": "miniswhite", "metadata": None}
    tifffile.imwrite(path, np.uint8([[0, 255, 0, 0]]), description="ImageJ=1.54f", **options)
    assert region(path).tolist() == [[False, True, False, False]]
    tifffile.imwrite(path, np.uint8([[0, 255, 0, 0]]), **options)
    assert region(path, "looks white").tolist() == [[True, False, True, True]]
    tifffile.imwrite(path, REGION)
    np.testing.assert_array_equal(region(path), REGION)


@pytest.mark.parametrize("values", [[0, 1, 2, 3], [0.0, 1, 2, 3], [0, 0.99998, 2.00001, 3]])
def test_labels(tmp_path, values):
    path = saved(tmp_path, values)
    assert region(path, "merged").tolist() == [0, 1, 1, 1]
    assert region(path, label=1).tolist() == [0, 1, 0, 0]
    assert region(path, label={1, 3}).tolist() == [0, 1, 0, 1]
    assert region(path, "lack some", label=[2, 300]).tolist() == [0, 0, 1, 0]
    with pytest.raises(ValueError, match="no label 4, only 1, 2, 3"):
        region(path, label=4)


@pytest.mark.parametrize(
    "values", [[0, 0.4, 0.6, 1], [np.nan, -0.1, 0.9, 1.1], [0, 1e-4, 0.999, 1]]
)
def test_probabilities_are_cut_at_a_half(tmp_path, values):
    assert region(saved(tmp_path, values), "cut at ½").tolist() == [0, 0, 1, 1]


def test_fractions_that_give_no_region(tmp_path):
    with pytest.raises(ValueError, match="none is above ½"):
        region(saved(tmp_path, [0, 0.1, 0.2]))
    with pytest.raises(ValueError, match="fractions, not labels"):
        region(saved(tmp_path, [0, 0.7, 1.5, 2]), label=2)


def test_segments_may_overlap_and_leave_out_slices(tmp_path):
    layers = np.random.default_rng(0).random((2, 9, 3, 5)) < 0.5
    layers[:, [0, 3, 4, 8]] = layers[1, 1] = False
    blank = Placed(np.zeros((9, 3, 5), np.uint8))
    image = write_series(tmp_path / "scan", blank)
    dicom = write_segmentation(tmp_path / "a.dcm", blank, {1: layers[0], 2: layers[1]})
    fields = {"kinds": ["list", *["domain"] * 3], "Segment0_LabelValue": "1"}
    fields |= {"space": "LPS", "space origin": blank.origin}
    fields["space directions"] = np.vstack([[np.nan] * 3, blank.steps[::-1]])
    nrrd.write(str(tmp_path / "a.seg.nrrd"), np.uint8([layers[0].T, 2 * layers[1].T]), fields)
    for mask in (dicom, tmp_path / "a.seg.nrrd"):
        for label in (1, 2):
            with told():
                assert np.array_equal(
                    ~fs.Scan(image, mask, label=label).load().mask, layers[label - 1]
                )
        with told("merged"):
            assert np.array_equal(~fs.Scan(image, mask).load().mask, layers.any(axis=0))
        with pytest.raises(ValueError, match="no label 3, only 1, 2"):
            fs.Scan(image, mask, label=3).load()


def test_a_fractional_segmentation_on_uneven_slices(tmp_path):
    shares = np.random.default_rng(0).integers(101, size=(12, 3, 5), dtype=np.uint8)
    places = [0, 3, 7, 11]
    shares[np.setdiff1d(range(12), [0, 3, 11])] = 0
    fine = Placed(shares[places], steps=np.fliplr(np.diag([0.7, 1, 1])))
    tags = {"SegmentationType": "FRACTIONAL", "MaximumFractionalValue": 100}
    mask = write_segmentation(tmp_path / "a.dcm", fine, {1: shares}, thickness=2, **tags)
    with told("uneven", "cut at ½"):
        pixels = fs.Scan(write_series(tmp_path / "scan", fine, places), mask).load()
    np.testing.assert_array_equal(~pixels.mask, shares[places] > 50)


def test_nan_in_the_image_is_outside_too(tmp_path):
    image = write_nifti(tmp_path / "a.nii", Placed(np.float32([[[np.nan, 1, 2]]] * 2)))
    mask = write_nifti(tmp_path / "b.nii", Placed(np.uint8([[[1, 1, 0]]] * 2)))
    with told("NaN", "NaN"):
        assert fs.Scan(image).load().compressed().tolist() == [1, 1, 2, 2]
        assert fs.Scan(image, mask).load().compressed().tolist() == [1, 1]
    write_nifti(mask, Placed(np.uint8([[[1, 0, 0]]] * 2)))
    with pytest.raises(ValueError, match="all of its region is NaN"):
        fs.Scan(image, mask).load()


def test_a_colour_is_one_label_in_all_of_a_folders_slices(tmp_path):
    colours = np.zeros((2, 2, 2, 3), np.uint8)
    colours[:, 0, 0], colours[0, 1, 1] = 255, (255, 0, 0)
    (tmp_path / "mask").mkdir()
    for number, each in enumerate(colours):
        Image.fromarray(each).save(tmp_path / "mask" / f"{number}.png")
    np.testing.assert_array_equal(region(tmp_path / "mask", label=0xFFFFFF), colours.all(axis=-1))


def test_nan_that_the_mask_leaves_out_is_not_worth_a_warning(tmp_path):
    np.save(tmp_path / "image.npy", [[np.nan, 1, 2]])
    with told():
        assert fs.Scan(tmp_path / "image.npy", saved(tmp_path, [[0, 1, 1]])).load().count() == 2
    with pytest.warns(UserWarning, match="NaN"):
        assert fs.Scan(tmp_path / "image.npy", saved(tmp_path, [[1, 1, 0]])).load().count() == 1


@pytest.mark.parametrize("shape", [(6, 6), (5, 7), (4, 5, 4)])
def test_itks_mask_fits_dicom_that_states_no_position(tmp_path, shape):
    inside = np.random.default_rng(0).random(shape) > 0.5
    file = pydicom.Dataset()
    file.SOPClassUID = pydicom.uid.SecondaryCaptureImageStorage
    file.set_pixel_data(np.zeros(shape, np.uint8), "MONOCHROME2", 8)
    file.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    mask = nibabel.Nifti1Image(np.uint8(inside.T), np.diag([-0.5, -0.5, 1, 1]))
    mask.to_filename(tmp_path / "mask.nii")
    scan = fs.Scan(tmp_path / "a.dcm", tmp_path / "mask.nii")
    with told():
        np.testing.assert_array_equal(~scan.load().mask, inside)
    assert revision(scan) == 1
