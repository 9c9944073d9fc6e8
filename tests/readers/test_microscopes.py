"""OME-Zarr, CZI, ND2, LIF and MGH: values, voxel sizes, the choice of a part, and damage."""

import json
import shutil
import struct
import sys

import nibabel
import numcodecs
import numpy as np
import pytest
import zarr
from microscopes import (
    SPACING,
    WRITERS,
    write_czi,
    write_lif,
    write_nd2,
    write_zarr,
    write_zarr_image,
    zarr_group,
)
from pylibCZIrw import czi
from scans import Placed, check, told, write_nifti

import fastsil as fs
from fastsil.readers.images.image import files_of

PARTS = np.random.default_rng(0).integers(1, 4000, size=(3, 4, 6, 8), dtype=np.uint16)
VOLUME = PARTS[0]


def write_mgh(path, parts):
    nibabel.MGHImage(np.int32(parts).squeeze().T, np.diag([0.5, 0.5, 2, 1])).to_filename(path)
    return path


ALL = WRITERS | {"a.mgz": write_mgh, "a.mgh": write_mgh}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("kind", "CTR")
def test_a_channel_chooses_among_stains_times_or_scenes(tmp_path, name, kind):
    path = WRITERS[name](tmp_path / name, PARTS, kind)
    for channel in (0, 2):
        check(path, PARTS[channel], "16-bit", channel)
    assert fs.Scan(path).spacing == fs.Scan(path, channel=1).spacing == SPACING
    with pytest.raises(ValueError, match=r"it has 3 .*choose a channel from 0 to 2"):
        fs.read_image(path)
    with pytest.raises(ValueError, match="no channel 3"):
        fs.read_image(path, 3)


@pytest.mark.parametrize("name", WRITERS)
def test_one_plane_needs_no_choice(tmp_path, name):
    path = WRITERS[name](tmp_path / name, np.uint8(PARTS[:1, :1]))
    check(path, np.uint8(VOLUME[0]), "8-bit")
    assert fs.Scan(path).spacing == SPACING[1:]


@pytest.mark.parametrize("write", [write_zarr, write_czi, write_lif])
def test_each_scene_has_its_own_shape(tmp_path, write):
    path = write(tmp_path / f"a.{write.__name__[6:]}", [VOLUME, VOLUME[0:1, :5]], "R")
    scan = fs.Scan(path, channel=1)
    np.testing.assert_array_equal(scan.load(), VOLUME[0, :5])
    assert (fs.inspect_image(scan).shape, scan.spacing) == ((5, 8), SPACING[1:])


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("share", [0.01, 0.5, 0.97])
def test_a_file_that_was_cut_is_refused_with_a_remedy(tmp_path, name, share):
    path = ALL[name](tmp_path / name, PARTS)
    cut = path / "0" / "c" / "2" / "0" / "0" / "0" if path.is_dir() else path
    data = cut.read_bytes()
    cut.write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match=f"{name}.*(damaged|cut short).*again"):
        fs.read_image(path, 2)


@pytest.mark.parametrize("name", ["a.zarr", "a.czi", "a.lif", "a.nd2", "a.mgh"])
def test_a_header_that_claims_too_much(tmp_path, name):
    path = ALL[name](tmp_path / name, PARTS[:1])
    if name == "a.zarr":
        file = path / "0" / "zarr.json"
        file.write_text(json.dumps(json.loads(file.read_text()) | {"shape": [1, 4, 10**5, 10**5]}))
    elif name == "a.lif":
        xml = path.read_bytes()[13:].decode("utf-16-le", "ignore").split("</LMS")[0]
        xml = xml.replace('"8"', '"999999999"') + "</LMSDataContainerHeader>"
        path.write_bytes(struct.pack("<IIBI", 112, 0, 42, len(xml)) + xml.encode("utf-16-le"))
    else:
        widths = {
            "a.czi": lambda n: b"X\0\0\0" + struct.pack("<iifi", 0, n, 0, n),
            "a.nd2": lambda n: "uiWidth\0".encode("utf-16-le") + struct.pack("<I", n),
            "a.mgh": lambda n: struct.pack(">3i", 1, n, 6),
        }
        path.write_bytes(path.read_bytes().replace(*map(widths[name], (8, 10**8))))
    for use in (fs.inspect_image, fs.read_image):
        with pytest.raises(ValueError, match=f"{name}.*limit"):
            use(path)


@pytest.mark.parametrize(
    ("name", "module"),
    [("a.zarr", "zarr"), ("a.czi", "pylibCZIrw.czi"), ("a.lif", "liffile"), ("a.nd2", "nd2")],
)
def test_a_missing_extra_is_named_with_the_file(tmp_path, monkeypatch, name, module):
    path = WRITERS[name](tmp_path / name, PARTS[:1, :1])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'{name}.*pip install "\.\[{name[2:]}\]"'):
        fs.read_image(path)


def test_colours_are_red_green_and_blue(tmp_path):
    red, green, blue = colours = np.uint8(PARTS)
    write_nd2(tmp_path / "a.nd2", colours[::-1], colour=True)
    write_czi(tmp_path / "a.czi", [np.stack([blue, green, red], -1)], compression_options="zstd0:")
    for name in ("a.nd2", "a.czi"):
        check(tmp_path / name, red, "8-bit", channel=0)
        with told("luma"):
            fs.read_image(tmp_path / name)


def test_nd2_invents_neither_a_size_nor_a_plane(tmp_path):
    assert fs.Scan(write_nd2(tmp_path / "a.nd2", PARTS, calibrated=False)).spacing is None
    with told("planes that are missing"):
        fs.read_image(write_nd2(tmp_path / "b.nd2", PARTS, n_taken=3), 0)


def test_what_no_czi_tile_covers_lies_outside(tmp_path):
    with czi.create_czi(str(path := tmp_path / "a.czi")) as file:
        for corner, tile in zip([(-8, 0), (0, 6)], VOLUME, strict=False):
            file.write(tile[..., None], corner)
    pixels = fs.read_image(path)
    assert pixels.shape == (12, 16)
    np.testing.assert_array_equal(pixels.compressed(), VOLUME[:2].ravel())
    assert fs.Scan(path).spacing is None


def test_czi_slices_may_start_late_but_not_skip(tmp_path):
    def written(slices):
        with czi.create_czi(str(path := tmp_path / "a.czi"), exist_ok=True) as file:
            for z, pixels in zip(slices, VOLUME, strict=True):
                file.write(pixels[..., None], plane={"Z": z, "T": 5})
        return path

    check(written([3, 4, 5, 6]), VOLUME, "16-bit")
    with pytest.raises(ValueError, match="planes are missing"):
        fs.read_image(written([0, 1, 2, 4]))


def test_zarr_axes_and_transforms_follow_the_metadata(tmp_path):
    path = write_zarr_image(tmp_path / "a", PARTS.T, "XYZC", version=2)
    check(path, PARTS[1], "16-bit", channel=1)
    group = zarr.open_group(path)
    pyramid = group.attrs["multiscales"][0]
    pyramid["coordinateTransformations"] = [{"type": "scale", "scale": [2, 1, 1, 1]}]
    group.attrs["multiscales"] = [pyramid]
    assert fs.Scan(path).spacing == (2e-3, 5e-4, 1e-3)
    group.attrs["multiscales"] = [pyramid | {"axes": list("xyzc")}]  # as in version 0.3
    check(path, PARTS[1], "16-bit", channel=1)
    assert fs.Scan(path).spacing is None


def test_zarr_labels_are_placed_by_position(tmp_path):
    image = write_zarr_image(tmp_path / "a", VOLUME, "ZYX")
    ones = np.ones((2, 2, 3), np.uint8)
    mask = write_zarr_image(image / "labels" / "cells", ones, "ZYX", shift=[2, 1, 2.5])
    with told():
        found = fs.Scan(image, mask).load()
    np.testing.assert_array_equal(found.compressed(), VOLUME[1:3, 2:4, 5:].ravel())


def test_a_lost_chunk_is_told_from_a_blank_one(tmp_path):
    sparse = VOLUME * (VOLUME > 3000)
    sparse[1] = 0
    with told():
        check(write_zarr_image(tmp_path / "a", sparse, "ZYX", chunks=(1, 6, 8)), sparse, "16-bit")
    path = write_zarr_image(tmp_path / "b", VOLUME, "ZYX", chunks=(1, 6, 8))
    assert len(files_of(path)) == 6
    shutil.rmtree(path / "0" / "c" / "1")
    with told("lack chunks"):
        fs.read_image(path)


def test_zarr_that_is_no_one_image(tmp_path):
    zarr_group(tmp_path / "plate", {"plate": {"wells": [{"path": "A/1"}, {"path": "B/2"}]}})
    both = write_zarr_image(tmp_path / "both", PARTS.reshape(3, 2, 2, 6, 8), "TCZYX")
    pickled = write_zarr_image(tmp_path / "pickled", VOLUME, "ZYX", version=2)
    zarr.create_array(
        pickled / "0", shape=(1, 2, 2), dtype="u1", zarr_format=2, overwrite=True,
        compressors=numcodecs.Pickle(),
    )  # fmt: skip
    for path, complaint in {
        tmp_path / "plate": "one of its wells: A/1, B/2",
        both: "3 time points of 2 channels; choose by time= and channel=",
        both / "0": "what its axes are",
        pickled / "0": "what its axes are",
        pickled: "pickle",
    }.items():
        with pytest.raises(ValueError, match=complaint):
            fs.read_image(path, 0)


@pytest.mark.parametrize("name", ["a.mgh", "a.mgz"])
def test_mgh_equals_its_nifti_twin(tmp_path, name):
    scan = Placed(np.int16(VOLUME)).turned((1, 2, 0), (1, -1, 1))
    twin = nibabel.load(write_nifti(tmp_path / "a.nii", scan))
    nibabel.MGHImage(np.asarray(twin.dataobj), twin.affine).to_filename(path := tmp_path / name)
    check(path, scan.voxels.T, "16-bit")
    assert fs.Scan(path).spacing == fs.Scan(tmp_path / "a.nii").spacing
    mask = write_nifti(tmp_path / "b.nii", Placed(np.uint8(VOLUME > 2000)))
    with told():
        np.testing.assert_array_equal(fs.Scan(path, mask).load().mask, scan.voxels.T <= 2000)
    check(write_mgh(path, PARTS), np.int32(PARTS[2].T), "32-bit", channel=2)
