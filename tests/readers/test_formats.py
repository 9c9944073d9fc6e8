"""Values and geometry beside SimpleITK's, on files that others wrote."""

import tarfile

import mrcfile
import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
from scans import AXIAL, Placed, check, told, write_itk
from scipy.spatial.transform import Rotation

import fastsil as fs
from fastsil.readers.images.image import opened

VOLUME = np.random.default_rng(0).integers(100, size=(5, 6, 7))
OBLIQUE = AXIAL @ Rotation.from_rotvec([0.3, -0.2, 1]).as_matrix()


def geometry_of(path):
    with opened(str(path)) as header:
        return header.geometry


def check_place(path, image, unit=1):
    """Compare the corner voxels' positions."""
    geometry = geometry_of(path)
    corners = np.indices((2, 2, 2)).reshape(3, -1).T * (np.array(geometry.shape) - 1)
    theirs = [image.TransformIndexToPhysicalPoint(index[::-1]) for index in corners.tolist()]
    np.testing.assert_allclose(geometry.positions(corners) / unit, theirs, atol=1e-3)


@pytest.mark.parametrize("suffix", ["nrrd", "nhdr", "mha", "mhd", "nii", "nii.gz"])
@pytest.mark.parametrize(("dtype", "compress"), [("i1", 0), ("u2", 1), ("i8", 0), ("f4", 1)])
def test_what_itk_writes(tmp_path, suffix, dtype, compress):
    scan = Placed(VOLUME.astype(dtype), steps=OBLIQUE)
    path, order = (
        write_itk(tmp_path / f"a.{suffix}", scan, bool(compress)),
        1 - 2 * ("nii" in suffix),
    )
    scale = "floating-point" if dtype == "f4" else f"{8 * int(dtype[1])}-bit"
    check(path, scan.voxels.transpose([0, 1, 2][::order]), scale)
    check_place(path, sitk.ReadImage(str(path)))
    assert fs.Scan(path).spacing == pytest.approx((2.5, 0.75, 0.5)[::order])


@pytest.mark.parametrize("suffix", ["nrrd", "mha"])
def test_components_and_planar_images(tmp_path, suffix):
    path, image = tmp_path / f"a.{suffix}", sitk.GetImageFromArray(np.int16(VOLUME), isVector=True)
    image.SetSpacing([2, 3])
    sitk.WriteImage(image, str(path))
    with pytest.raises(ValueError, match="choose a channel from 0 to 6"):
        fs.read_image(path)
    check(path, np.int16(VOLUME[..., 4]), "16-bit", channel=4)
    assert fs.Scan(path).spacing == (3, 2)


@pytest.mark.parametrize("space", ["right-anterior-superior", "LAS", "left-posterior-superior"])
def test_nrrd_spaces_and_units(tmp_path, space):
    path = str(tmp_path / "a.nrrd")
    fields = {"space": space, "space directions": OBLIQUE[::-1], "space origin": [1, 2, 3]}
    nrrd.write(path, VOLUME.astype(">i2"), fields, index_order="C")
    check(path, np.int16(VOLUME), "16-bit")
    check_place(path, sitk.ReadImage(path))
    nrrd.write(path, VOLUME, fields | {"space units": ["um"] * 3}, index_order="C")
    assert fs.Scan(path).spacing == (2.5e-3, 7.5e-4, 5e-4)


def test_mrc_cells_follow_the_axes_that_they_name(tmp_path):
    with mrcfile.new(tmp_path / "a.mrc", np.int8(VOLUME - 50)) as file:
        file.voxel_size = 1, 2, 3
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
    check(tmp_path / "a.mrc", np.int8(VOLUME - 50), "8-bit")
    assert fs.Scan(tmp_path / "a.mrc").spacing == (2e-7, 1e-7, 3e-7)


def test_mrc_stacks_of_images(tmp_path):
    for name in ("a.mrcs", "a.mrc.gz"):
        with mrcfile.new(
            tmp_path / name, np.float32(VOLUME), "gzip" if "gz" in name else None
        ) as file:
            file.set_image_stack()
    check(tmp_path / "a.mrcs", np.float32(VOLUME[1]), "floating-point", channel=1)
    with told("stacks of separate images"):
        check(tmp_path / "a.mrc.gz", np.float32(VOLUME), "floating-point")


@pytest.mark.parametrize("name", ["a.mrc", "a.map", "a.mrcs"])
@pytest.mark.parametrize("space_group", [0, 1, 19])
@pytest.mark.parametrize("sections", [0, 1, len(VOLUME), 2 * len(VOLUME)])
def test_mrc_is_read_whatever_its_writer_marks_it_as(tmp_path, name, space_group, sections):
    with mrcfile.new(path := tmp_path / name, voxels := np.float32(VOLUME)) as file:
        file.header.ispg, file.header.mz = space_group, sections
    if name == "a.mrcs" and space_group == 0:
        check(path, voxels[1], "floating-point", channel=1)
    else:
        with told(*["stacks of separate images"] * ((space_group, sections) == (0, 1))):
            check(path, voxels, "floating-point")


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "f4"])
def test_mrc_from_itk(tmp_path, dtype):
    sitk.WriteImage(sitk.GetImageFromArray(VOLUME.astype(dtype)), path := tmp_path / "a.mrc")
    np.testing.assert_array_equal(fs.read_image(path), VOLUME)


@pytest.mark.parametrize("name", ["a.nhdr", "a.mhd"])
def test_a_missing_data_file_is_named(tmp_path, name):
    write_itk(tmp_path / name, Placed(VOLUME))
    (tmp_path / "a.raw").unlink()
    with pytest.raises(ValueError, match=r"a\.raw, is missing"):
        fs.read_image(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "is_placed"),
    [
        ("693_UNCR.dcm", True),
        ("BallBinary30x30x30_gz.nrrd", True),
        ("EMD-3197.map", False),
        ("JPEG-LL.dcm", False),
        ("eCT_Supplemental.dcm", True),
        ("emri_small.dcm", False),
        ("emri_small_jpeg_ls_lossless.dcm", False),
        ("liver.dcm", True),
    ],
)
def test_real_files(shared_data, name, is_placed):
    path, is_map = shared_data / "formats" / name, name.endswith(".map")
    image = sitk.ReadImage(str(path), imageIO="MRCImageIO" if is_map else "")
    with told():
        ours, theirs = np.asarray(fs.read_image(path)), sitk.GetArrayFromImage(image).squeeze()
    np.testing.assert_array_equal(ours, theirs > 0 if name == "liver.dcm" else theirs)
    if "emri" not in name:  # it states no pixel size
        sizes = np.multiply(image.GetSpacing()[: ours.ndim][::-1], 1e-7 if is_map else 1)
        np.testing.assert_allclose(fs.Scan(path).spacing, sizes, rtol=1e-5)
    if is_placed:
        check_place(path, image)


def test_real_padding_gives_no_bars(shared_data):
    pixels = fs.Scan(shared_data / "formats" / "693_UNCR.dcm").load()
    np.testing.assert_array_equal(pixels.mask, pixels.data == -3024)
    assert fs.Cubical().diagrams(pixels)[0].min() == pixels.min() > -1100


def test_real_series(shared_data, tmp_path):
    with tarfile.open(shared_data / "formats" / "series.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    for name, notes in {"phantom": (), "head": ("uneven gaps", "tilted gantry")}.items():
        folder = tmp_path / "series" / name
        files = sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(folder))
        slices = [sitk.ReadImage(file) for file in files]
        with told(*notes):
            ours = np.asarray(fs.read_image(folder))
        np.testing.assert_array_equal(ours, [sitk.GetArrayFromImage(each)[0] for each in slices])
        far = geometry_of(folder).positions(np.array([[k, 511, 300] for k in range(28)]))
        theirs = [each.TransformIndexToPhysicalPoint((300, 511, 0)) for each in slices]
        np.testing.assert_allclose(far, theirs, atol=1e-3)


@pytest.mark.parametrize("name", ["a.mha", "a.nrrd", "a.dcm"])
def test_a_cut_header_has_a_remedy(tmp_path, name):
    (tmp_path / name).write_text("NRRD0004\ntype: uchar\n" if "nrrd" in name else "NDims = 3\n")
    with pytest.raises(ValueError, match=rf"{name}: .*damaged.*; copy or export it again"):
        fs.read_image(tmp_path / name)
