"""Pictures, NIfTI and NPY, and what all formats share."""

import gzip
import itertools
import struct
import subprocess
import sys

import nibabel
import numpy as np
import pytest
import tifffile
from PIL import Image
from scans import Placed, check, write_dicom, write_itk, write_nifti

import fastsil as fs

RNG = np.random.default_rng(0)
GREY = RNG.integers(256, size=(6, 7), dtype=np.uint8)
COLOUR = RNG.integers(256, size=(6, 7, 3), dtype=np.uint8)
VOLUME = RNG.integers(4096, size=(5, 6, 7), dtype=np.uint16)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("suffix", "mode"),
    [*itertools.product(["png", "bmp", "webp", "tif"], ["L", "RGB", "RGBA", "P"]), ("gif", "L")],
)
def test_grey_is_exact_however_it_is_saved(tmp_path, suffix, mode):
    Image.fromarray(GREY).convert(mode).save(tmp_path / f"a.{suffix}", lossless=True)
    check(tmp_path / f"a.{suffix}", GREY, "8-bit")


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif"])
def test_colour_becomes_luma_unless_a_channel_is_chosen(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    Image.fromarray(COLOUR).save(path)
    with Image.open(path) as image:
        with pytest.warns(UserWarning, match="luma"):
            check(path, np.array(image.convert("L")), "8-bit")
        check(path, np.array(image)[..., 1], "8-bit", channel=1)
    with pytest.raises(ValueError, match="no channel 3"):
        fs.read_image(path, 3)


def test_contents_count_for_more_than_the_suffix(tmp_path):
    Image.fromarray(GREY).save(tmp_path / "a.jpg", format="PNG")
    check(tmp_path / "a.jpg", GREY, "8-bit")


@pytest.mark.parametrize("suffix", ["gif", "png"])
def test_animations_are_refused(tmp_path, suffix):
    frames = [Image.fromarray(GREY), Image.fromarray(~GREY)]
    frames[0].save(tmp_path / f"a.{suffix}", save_all=True, append_images=frames[1:])
    with pytest.raises(ValueError, match="animation"):
        fs.read_image(tmp_path / f"a.{suffix}")


@pytest.mark.parametrize(("slope", "scale"), [(2.0, "floating-point"), (0.0, "16-bit")])
def test_nifti_scales_unless_its_slope_is_zero(tmp_path, slope, scale):
    path = tmp_path / "a.nii"
    nibabel.Nifti1Image(VOLUME, np.eye(4)).to_filename(path)
    data = bytearray(path.read_bytes())
    struct.pack_into("=ff", data, 112, slope, 7)  # scl_slope and scl_inter
    path.write_bytes(data)
    check(path, VOLUME * slope + 7 if slope else VOLUME, scale)


def test_nifti_series_need_a_channel(tmp_path):
    path = tmp_path / "a.nii.gz"
    nibabel.Nifti2Image(np.stack([VOLUME, VOLUME + 1], -1), np.eye(4)).to_filename(path)
    check(path, VOLUME + 1, "16-bit", channel=1)
    with pytest.raises(ValueError, match="2 volumes"):
        fs.read_image(path)


def test_the_same_values_in_any_type_of_nifti_share_their_units(tmp_path):
    units = set()
    for dtype in ("i2", "i4", "f4", "u1"):
        path = write_nifti(tmp_path / "a.nii", Placed((VOLUME % 200).astype(dtype)))
        units.add((dtype == "u1", fs.inspect_image(path).units))
    assert units == {(False, "no stated unit"), (True, "8-bit")}


def test_nifti_in_several_gzip_members_or_in_a_pair_of_files(tmp_path):
    data = write_nifti(tmp_path / "a.nii", Placed(VOLUME)).read_bytes()
    (tmp_path / "a.nii.gz").write_bytes(gzip.compress(data[:400]) + gzip.compress(data[400:]))
    check(tmp_path / "a.nii.gz", VOLUME.T, "16-bit")
    nibabel.Nifti1Pair(
        VOLUME, np.eye(4), nibabel.Nifti1Header(endianness=">"), dtype="u2"
    ).to_filename(tmp_path / "a.img")
    check(tmp_path / "a.hdr", VOLUME, "16-bit")


def test_npy_keeps_its_type_and_never_unpickles(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(VOLUME).astype(">f4"))
    check(tmp_path / "a.npy", VOLUME.astype(np.float32), "floating-point")
    for array in (np.array([{}]), np.ones(3, complex), np.ones((0, 3)), np.float64(1)):
        np.save(tmp_path / "a.npy", array)
        with pytest.raises(ValueError, match=r"a\.npy"):
            fs.read_image(tmp_path / "a.npy")


WRITERS = {
    "a.tif": lambda path: tifffile.imwrite(path, VOLUME, metadata=None),
    "a.jpg": lambda path: Image.fromarray(np.tile(GREY, (9, 9))).save(path),
    "a.npy": lambda path: np.save(path, VOLUME),
    "a.dcm": lambda path: write_dicom(path, VOLUME),
    "a.nii": lambda path: write_nifti(path, Placed(VOLUME)),
    "a.nii.gz": lambda path: write_nifti(path, Placed(VOLUME)),
    "a.nrrd": lambda path: write_itk(path, Placed(VOLUME)),
    "packed.nrrd": lambda path: write_itk(path, Placed(VOLUME), compress=True),
    "a.mha": lambda path: write_itk(path, Placed(VOLUME)),
    "packed.mha": lambda path: write_itk(path, Placed(VOLUME), compress=True),
    "a.mrc": lambda path: write_itk(path, Placed(VOLUME)),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0, 0.1, 0.3, 0.5, 0.7])
def test_files_cut_short_are_refused_by_name(tmp_path, name, share):
    WRITERS[name](tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match=name):
        fs.read_image(tmp_path / name)


def patched(path, *changes):
    data = bytearray(path.read_bytes())
    for layout, offset, *values in changes:
        struct.pack_into(layout, data, offset, *values)
    path.write_bytes(data)


def inflate_header(path):
    """Make a small file claim billions of voxels."""
    kind = path.name.partition(".")[2]
    if kind in ("png", "jpg", "gif", "bmp"):
        Image.fromarray(GREY).save(path)
        at = {"png": 16, "jpg": path.read_bytes().find(b"\xff\xc0") + 5, "gif": 6, "bmp": 18}[kind]
        layout = {"png": ">II", "jpg": ">HH", "gif": "<HH", "bmp": "<ii"}[kind]
        return patched(path, (layout, at, 60000, 60000))
    if kind == "webp":  # its sides have 14 bits
        Image.fromarray(GREY).save(path, lossless=True)
        return patched(path, ("<I", 21, 2**28 - 1))
    if kind == "dcm":
        return write_dicom(path, VOLUME, Rows=60000, Columns=60000)
    if kind == "nii.gz":
        inflate_header(plain := path.with_suffix(""))
        return path.write_bytes(gzip.compress(plain.read_bytes()))
    WRITERS[path.name](path)
    if kind == "tif":
        with tifffile.TiffFile(path, mode="r+") as file:
            for page, name in itertools.product(file.pages, ("ImageWidth", "ImageLength")):
                page.tags[name].overwrite(60000)
    elif kind in ("nii", "mrc"):
        patched(path, ("<3h", 42, 9000, 9000, 9000) if kind == "nii" else ("<3i", 0, *[9000] * 3))
    else:
        data = path.read_bytes().replace(b"7 6 5", b"9000 9000 9000")
        path.write_bytes(data.replace(b"(5, 6, 7), }" + b" " * 9, b"(9000, 9000, 9000), }"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [*WRITERS, "a.png", "a.gif", "a.bmp", "a.webp"])
def test_a_header_that_claims_too_much_is_refused_before_any_allocation(tmp_path, name):
    inflate_header(tmp_path / name)
    for use in (fs.inspect_image, fs.read_image):
        with pytest.raises(ValueError, match=f"{name}.*limit"):
            use(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("a.oib", b"\xd0\xcf", "Olympus.*OME-TIFF"),
        ("a.mnc.gz", b"\x1f\x8b", "MINC.*NIfTI"),
        ("a.dcm.gz", b"\x1f\x8b", "gzip.*unpack"),
        ("unnamed", b"\x89HDF", "HDF5.*NPY"),
        ("a.png", b"version https://git-lfs", "git lfs pull"),
        ("a.nii.gz", b"version https://git-lfs", "git lfs pull"),
        ("a.dcm", b"version https://git-lfs", "git lfs pull"),
        ("a.png", b"no image", "damaged, or not an image"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_a_way_out(tmp_path, name, start, advice):
    (tmp_path / name).write_bytes(start + bytes(99))
    with pytest.raises(ValueError, match=advice):
        fs.read_image(tmp_path / name)


def test_mistakes_are_named(tmp_path, monkeypatch):
    with pytest.raises(FileNotFoundError, match="absent"):
        fs.read_image(tmp_path / "absent.png")
    with pytest.raises(ValueError, match="folder"):
        fs.read_image(tmp_path)
    with pytest.raises(ValueError, match="channel must be"):
        fs.read_image(tmp_path, channel="red")
    WRITERS["a.tif"](tmp_path / "a.tif")
    monkeypatch.setitem(sys.modules, "tifffile", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[tiff\]"'):
        fs.read_image(tmp_path / "a.tif")


def test_importing_fastsil_loads_no_decoder():
    decoders = {"PIL", "tifffile", "imagecodecs", "pydicom", "nibabel", "nrrd", "mrcfile"}
    decoders |= {"zarr", "pylibCZIrw", "nd2", "liffile", "roifile", "fastsil.readers"}
    code = f"import sys, fastsil; print({decoders} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
