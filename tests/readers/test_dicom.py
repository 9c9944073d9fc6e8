"""DICOM files and series."""

import shutil

import imagecodecs
import numpy as np
import pydicom
import pytest
from pydicom import uid
from pydicom.encaps import encapsulate
from scans import AXIAL, Placed, check, told, write_dicom, write_frames, write_series

import fastsil as fs

RNG = np.random.default_rng(0)
VOLUME = RNG.integers(4096, size=(5, 6, 7), dtype=np.uint16)
SCAN = Placed(VOLUME)


def test_dicom_output_is_slope_times_stored_plus_intercept(tmp_path):
    stored = VOLUME[0]
    check(write_dicom(tmp_path / "IM1", stored), stored, "12-bit")
    path = write_dicom(
        tmp_path / "a", stored, Modality="CT", RescaleSlope=1, RescaleIntercept=-1024
    )
    check(path, stored.astype(np.int16) - 1024, "rescaled (HU)")
    path = write_dicom(tmp_path / "a", stored, RescaleSlope=0.5, RescaleIntercept=3)
    check(path, stored * 0.5 + 3, "rescaled (US)")
    path = write_dicom(tmp_path / "a", stored, RescaleSlope=100, RescaleIntercept=0)
    check(path, stored.astype(np.int32) * 100, "rescaled (US)")


def test_dicom_monochrome1_mirrors_the_stored_range(tmp_path):
    check(write_dicom(tmp_path / "a", VOLUME, "MONOCHROME1"), 4095 - VOLUME, "12-bit")
    signed = np.int16([[-2048, 0, 2047]])
    check(
        write_dicom(tmp_path / "a", signed, "MONOCHROME1"), np.int16([[2047, -1, -2048]]), "12-bit"
    )


def test_dicom_frames_each_have_their_own_rescale(tmp_path):
    groups = [pydicom.Dataset() for _ in VOLUME]
    for slope, group in enumerate(groups, 1):
        group.PixelValueTransformationSequence = [pydicom.Dataset()]
        group.PixelValueTransformationSequence[0].update(
            {"RescaleSlope": slope, "RescaleIntercept": -5, "RescaleType": "HU"}
        )
    path = write_dicom(tmp_path / "a", VOLUME, PerFrameFunctionalGroupsSequence=groups)
    check(path, np.int16(VOLUME * np.arange(1, 6)[:, None, None] - 5), "rescaled (HU)")


@pytest.mark.parametrize("dtype", ["u2", "i2"])
def test_spare_bits_are_ignored(tmp_path, dtype):
    data = RNG.bytes(2 * VOLUME.size)
    path = write_dicom(tmp_path / "a", (VOLUME // 2).astype(dtype), PixelData=data)
    check(path, pydicom.dcmread(path).pixel_array, "12-bit")


def test_doses_and_activities_are_in_their_units(tmp_path):
    for stored, step in ((2000, 0.001), (20000, 0.0001)):
        tags = {"Modality": "RTDOSE", "DoseUnits": "GY", "DoseGridScaling": step}
        path = write_dicom(tmp_path / "a", np.uint16([[stored]]), bits=16, **tags)
        check(path, np.array([[2.0]]), "rescaled (GY)")
    for unit in ("BQML", "CNTS"):
        path = write_dicom(tmp_path / "a", VOLUME, Modality="PT", Units=unit, RescaleSlope=1)
        assert fs.inspect_image(path).units == f"rescaled ({unit})"


@pytest.mark.parametrize("first", [0, 30])
def test_a_doses_frames_lie_at_their_offsets(tmp_path, first):
    tags = SCAN.plane | {"ImagePositionPatient": SCAN.corner(0)}
    offsets = [first + 2.5 * k for k in range(5)]
    path = write_dicom(tmp_path / "a", VOLUME, GridFrameOffsetVector=offsets, **tags)
    mask = write_series(tmp_path / "mask", Placed(np.uint8(VOLUME > 2000)))
    np.testing.assert_array_equal(fs.Scan(path, mask).load().mask, VOLUME <= 2000)


@pytest.mark.parametrize(
    ("tags", "outside", "notes"),
    [
        ([(0x00280120, "SS", -2000)], [1, 0, 0, 0], ()),
        ([(0x00280120, "US", 63536)], [1, 0, 0, 0], ()),
        ([(0x00280120, "SS", -1500), (0x00280121, "SS", -2000)], [1, 1, 0, 0], ()),
        ([(0x00280120, "SS", 0)], [0, 0, 1, 0], ("among their real values",)),
        ([(0x00280120, "SS", -2048)], [0, 0, 0, 0], ()),
    ],
)
def test_padding_is_outside(tmp_path, tags, outside, notes):
    stored = np.int16([[-2000, -1999, 0, 900]])
    dataset = pydicom.dcmread(write_dicom(tmp_path / "a", stored, RescaleIntercept=-1024))
    for tag in tags:
        dataset.add_new(*tag)
    dataset.save_as(tmp_path / "a")
    with told(*notes):
        pixels = fs.Scan(tmp_path / "a").load()
    np.testing.assert_array_equal(np.ma.getmaskarray(pixels), [outside])
    np.testing.assert_array_equal(np.asarray(pixels), stored - 1024)


@pytest.mark.parametrize(("padding", "real"), [(0, 1), (4095, 4094)])
@pytest.mark.parametrize("within", [False, True])
def test_padding_that_may_be_the_last_real_value_is_told(tmp_path, padding, real, within):
    stored = np.pad(np.full((5, 5), real, np.uint16), 2, constant_values=padding)
    stored[4, 4] = padding if within else real
    path = write_dicom(tmp_path / "a", stored, PixelPaddingValue=padding)
    with told(*["among their real values"] * within):
        np.testing.assert_array_equal(fs.Scan(path).load().mask, stored == padding)


ENCODERS = {
    uid.JPEGLosslessSV1: lambda a: imagecodecs.jpeg8_encode(a, lossless=True, bitspersample=12),
    uid.JPEGLSLossless: imagecodecs.jpegls_encode,
    uid.JPEG2000Lossless: lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k", level=0),
}


@pytest.mark.parametrize("syntax", ENCODERS)
@pytest.mark.parametrize("dtype", ["u2", "i2"])
def test_compressed_frames(tmp_path, syntax, dtype):
    values = VOLUME.astype(dtype) - (2048 if dtype == "i2" else 0)
    dataset = pydicom.dcmread(write_dicom(tmp_path / "a", values))
    patterns = {
        uid.JPEGLosslessSV1: values.view("u2") & 4095,
        uid.JPEGLSLossless: values.view("u2"),
    }
    frames = [bytes(ENCODERS[syntax](frame)) for frame in patterns.get(syntax, values)]
    dataset.PixelData, dataset.file_meta.TransferSyntaxUID = encapsulate(frames), syntax
    dataset.save_as(tmp_path / "a")
    check(tmp_path / "a", values, "12-bit")
    dataset.Rows, dataset.Columns = 7, 6
    dataset.save_as(tmp_path / "a")
    with pytest.raises(ValueError, match="not of the size"):
        fs.read_image(tmp_path / "a")


def test_frames_are_sorted_unless_they_form_a_volume_already(tmp_path):
    order = [0, 2, 4, 1, 3]
    check(write_frames(tmp_path / "a", Placed(VOLUME[order]), order), VOLUME, "16-bit")
    check(write_frames(tmp_path / "a", SCAN, [4, 3, 2, 1, 0]), VOLUME, "16-bit")
    assert fs.Scan(tmp_path / "a").spacing == (2.5, 0.75, 0.5)


@pytest.mark.parametrize("cosines", [None, [0] * 6])
def test_positions_order_slices_that_state_no_direction(tmp_path, cosines):
    with told():
        check(write_series(tmp_path, SCAN, ImageOrientationPatient=cosines), VOLUME, "16-bit")
    assert fs.Scan(tmp_path).spacing == (2.5, 0.75, 0.5)


def test_positions_that_repeat_need_a_channel(tmp_path):
    both = Placed(np.concatenate([VOLUME, VOLUME + 1]))
    write_series(tmp_path / "echoes", Placed(VOLUME + 1), prefix="A", EchoNumbers=2)
    write_series(tmp_path / "echoes", SCAN, prefix="B", EchoNumbers=1)
    for path in (write_frames(tmp_path / "a", both, [*range(5)] * 2), tmp_path / "echoes"):
        with pytest.raises(ValueError, match="2 images at each position"):
            fs.read_image(path)
        check(path, VOLUME + 1, "16-bit", channel=1)
    (tmp_path / "echoes" / "A0").unlink()
    with pytest.raises(ValueError, match=r"2 slices at one position .* and 1 at another"):
        fs.read_image(tmp_path / "echoes", 0)


@pytest.mark.parametrize(
    ("tags", "advice"),
    [
        ({"ImageType": ["ORIGINAL", "PRIMARY", "MOSAIC"]}, "mosaic.*dcm2niix"),
        ({"FrameIncrementPointer": 0x00181063, "FrameTime": 40}, "time points.*choose a channel"),
        ({"FrameIncrementPointer": 0x00540020, "DetectorVector": [1, 2, 3, 4, 5]}, "choose a"),
        ({"DimensionOrganizationType": "TILED_FULL"}, "tiles of a slide"),
    ],
)
def test_frames_that_are_no_volume(tmp_path, tags, advice):
    with pytest.raises(ValueError, match=advice):
        fs.read_image(write_dicom(tmp_path / "a", VOLUME, **tags))


def test_a_series_is_sorted_and_each_slice_has_its_own_rescale(tmp_path):
    folder = write_series(tmp_path / "scan", SCAN, Manufacturer="Acme", ManufacturerModelName="X")
    for path in folder.iterdir():
        dataset = pydicom.dcmread(path)
        dataset.RescaleSlope = dataset.ImagePositionPatient[2] / 4
        dataset.save_as(path)
    (folder / "notes.txt").write_text("no slice")
    (folder / "._IM0").write_text("nor this")
    shutil.copy(folder / "IM1", folder / "IM1 copy")
    with told():
        check(folder, VOLUME * (30 + 2.5 * np.arange(5))[:, None, None] / 4, "rescaled (US)")
    info = fs.inspect_image(tmp_path)  # the slices may lie deeper
    assert (info.spacing, info.scanner) == ((2.5, 0.75, 0.5), "Acme X")


@pytest.mark.parametrize(
    ("places", "lean", "notes"),
    [
        ([0, 1, 2, 4, 5], 0, ["missing slices"]),
        ([0, 1, 2, 3.4, 4.4], 0, ["uneven gaps"]),
        ([0, 1, 2, 3, 4], 0.4, ["tilted gantry"]),
        ([0, 1.01, 2, 2.99, 4], 0.001, []),
    ],
)
def test_what_is_irregular_is_named(tmp_path, places, lean, notes):
    steps = AXIAL + np.array([[0, lean, 0], [0, 0, 0], [0, 0, 0]])
    folder = write_series(tmp_path / "scan", SCAN._replace(steps=steps), places)
    with told(*notes):
        check(folder, VOLUME, "16-bit")
    assert fs.Scan(folder).spacing == (2.5, 0.75, 0.5)


def test_what_else_a_folder_may_hold(tmp_path):
    folder = write_series(tmp_path / "scan", SCAN, SeriesDescription="thin")
    write_dicom(
        folder / "scout", VOLUME[0].T.copy(), ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]
    )
    with told("localizers"):
        check(folder, VOLUME, "16-bit")
    write_series(folder, SCAN, prefix="X", SeriesInstanceUID="1.9", SeriesDescription="thick")
    with pytest.raises(ValueError, match=r"2 series \(thin: IM0 and 4 more; thick: X0"):
        fs.read_image(folder)


@pytest.mark.parametrize(
    ("tags", "complaint"),
    [
        ({"PixelSpacing": [1, 1]}, "pixels measure"),
        ({"Rows": 7, "Columns": 6}, "shape"),
        ({"PhotometricInterpretation": "MONOCHROME1"}, "MONOCHROME1"),
        ({"ImageOrientationPatient": [1, 0, 0, 0, 0, 1]}, "not parallel"),
    ],
)
def test_slices_must_be_alike(tmp_path, tags, complaint):
    write_series(tmp_path, SCAN)
    write_series(tmp_path, Placed(VOLUME[:1]), [5], prefix="odd", **tags)
    with pytest.raises(ValueError, match=complaint):
        fs.read_image(tmp_path)


@pytest.mark.filterwarnings("ignore")
def test_a_slice_cut_anywhere_is_never_dropped(tmp_path):
    data = (write_series(tmp_path, SCAN) / "IM3").read_bytes()
    for length in range(0, len(data), 17):
        (tmp_path / "IM3").write_bytes(data[:length])
        with pytest.raises(ValueError, match="IM3"):
            fs.read_image(tmp_path)


def test_slices_without_positions_follow_their_numbers(tmp_path):
    for number, pixels in enumerate(VOLUME):
        write_dicom(tmp_path / f"{-number}.dcm", pixels, InstanceNumber=number + 8)
    with told("instance numbers"):
        check(tmp_path, VOLUME, "12-bit")
    write_dicom(tmp_path / "x.dcm", VOLUME[0], InstanceNumber=8)
    with pytest.raises(ValueError, match="order is unknown"):
        fs.read_image(tmp_path)
