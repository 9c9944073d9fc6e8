"""What a format's specification says of values, sizes and positions, where it is easily missed."""

import struct
import zlib

import imagecodecs
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import SimpleITK as sitk
import tifffile
from pydicom import uid
from pydicom.encaps import encapsulate
from scans import (
    Placed,
    check,
    item,
    told,
    write_dicom,
    write_itk,
    write_nifti,
    write_segmentation,
    write_series,
)

import fastsil as fs
from fastsil.readers.images.revision import revision

VOLUME = np.arange(1, 5 * 4 * 4 + 1, dtype=np.uint16).reshape(5, 4, 4)
SCAN = Placed(VOLUME, steps=np.diag([2.0, 1, 1])[:, ::-1])


def inside(image, mask, *notices):
    with told(*notices):
        return fs.Scan(image, mask).load().compressed().tolist()


def test_thin_frames_of_a_segmentation(tmp_path):
    block = SCAN._replace(voxels=np.ones_like(VOLUME))
    path = write_segmentation(tmp_path / "a", block, thickness=1)
    with told("state no spacing"):
        check(path, np.uint8(block.voxels), "1-bit")
    assert (fs.Scan(path).spacing, revision(path)) == ((2, 1, 1), 2)
    assert inside(write_itk(tmp_path / "a.mha", SCAN), path) == VOLUME.ravel().tolist()
    finer = Placed(np.repeat(VOLUME, 2, axis=0), steps=np.eye(3)[::-1])
    assert len(inside(write_itk(tmp_path / "a.mha", finer), path, "no two neighbouring")) == 80


@pytest.mark.parametrize("gap", [-3, 3])
def test_nuclear_medicine_is_placed_by_its_detector(tmp_path, gap):
    detector = item(ImagePositionPatient=[0, 0, 100], ImageOrientationPatient=[1, 0, 0, 0, 1, 0])
    tags = {
        "SOPClassUID": uid.NuclearMedicineImageStorage,
        "Modality": "NM",
        "PixelSpacing": [1, 1],
    }
    tags |= {"DetectorInformationSequence": [detector], "SpacingBetweenSlices": gap}
    path = write_dicom(tmp_path / "a.dcm", VOLUME, SliceVector=[1, 2, 3, 4, 5], **tags)
    check(path, VOLUME, "12-bit")
    theirs = sitk.ReadImage(str(path))
    origin = np.array(theirs.TransformIndexToPhysicalPoint((0, 0, 1)))
    assert origin[2] == 100 + gap
    mask = Placed(np.ones((1, 4, 4), np.uint8), origin, np.diag([3.0, 1, 1])[:, ::-1])
    mask = write_nifti(tmp_path / "b.nii", mask)
    assert inside(path, mask) == VOLUME[1].ravel().tolist()
    assert (revision(path), revision(fs.Scan(path, mask))) == (0, 2)


@pytest.mark.parametrize("name", ["a.mha", "a.nrrd"])
def test_a_missing_origin_is_0(tmp_path, name):
    scan = SCAN._replace(origin=np.zeros(3))
    lines = write_itk(image := tmp_path / name, scan).read_bytes().split(b"\n")
    dropped = (b"Offset", b"TransformMatrix", b"space origin")
    image.write_bytes(b"\n".join(line for line in lines if not line.startswith(dropped)))
    column = np.uint8(np.indices(VOLUME.shape)[2] == 0)
    for voxels, signs, notices, expected in (
        (column, (1, 1, 1), (), 0),
        (column, (1, -1, -1), (), 2),
        (column[..., :2], (1, -1, -1), (), 2),
        (column, None, ("state no origin",), 2),
    ):
        mask = scan._replace(voxels=voxels)
        mask = mask.turned((0, 1, 2), signs) if signs else mask._replace(origin=np.full(3, 90))
        path = write_itk(tmp_path / "b.nrrd", mask)
        assert inside(image, path, *notices) == VOLUME[..., 0].ravel().tolist()
        assert (revision(image), revision(fs.Scan(image, path))) == (0, expected)


@pytest.mark.parametrize("bits", [8, 16])
def test_an_mrc_range_shows_unsigned_values(tmp_path, bits):
    values = np.array([[10, 130, 250]], f"u{bits // 8}") << bits - 8
    with mrcfile.new(path := tmp_path / "a.mrc", signed := values.view(f"i{bits // 8}")):
        pass
    with told():
        check(path, signed, f"{bits}-bit")
    assert revision(path) == 0
    with mrcfile.open(path, "r+") as file:
        file.header.dmin, file.header.dmax = values.min(), values.max()
    check(path, values, f"{bits}-bit")
    assert revision(path) == 2
    with mrcfile.open(path, "r+") as file:
        file.header.dmin = file.header.dmax = 0
    with told(*["whether these are signed"] * (bits == 8)):
        fs.read_image(path)


def mapping(slope, **tags):
    unit = [item(CodeValue="mm2/s")]
    line = {"RealWorldValueSlope": slope, "RealWorldValueIntercept": 0.0} if slope else {}
    return item(MeasurementUnitsCodeSequence=unit, **line, **tags)


def test_a_real_world_mapping_is_applied_or_named(tmp_path):
    def written(*items, **tags):
        return write_dicom(
            tmp_path / "a", stored, RealWorldValueMappingSequence=list(items), **tags
        )

    stored = np.uint16([[500, 1500]])
    with told():
        check(path := written(mapping(0.002)), np.array([[1.0, 3]]), "rescaled (mm2/s)")
        assert revision(path) == 2
        shared = [item(RealWorldValueMappingSequence=[mapping(0.002)])]
        path = written(SharedFunctionalGroupsSequence=shared)
        assert fs.read_image(path).tolist() == [[1, 3]]
        path = written(mapping(2.0), RescaleSlope=2, RescaleIntercept=0)
        assert (fs.read_image(path).tolist(), revision(path)) == ([[1000, 3000]], 0)
    for items in ([mapping(1.0), mapping(2.0)], [mapping(None, RealWorldValueLUTData=[1.0, 2.0])]):
        with told("mapping was not applied"):
            check(written(*items), stored, "12-bit")
    narrow = mapping(2.0)
    narrow.add_new("RealWorldValueFirstValueMapped", "US", 0)
    narrow.add_new("RealWorldValueLastValueMapped", "US", 1000)
    with told("beyond the range"):
        fs.read_image(written(narrow))


@pytest.mark.parametrize(
    ("unit", "size"),
    [("µm".encode(), 5e-4), ("µm".encode("latin-1"), 5e-4), ("Å".encode(), 5e-8), (b"mm", 0.5)],
)
def test_nrrd_units_beyond_ascii(tmp_path, unit, size):
    fields = {"space dimension": 3, "space directions": np.eye(3) / 2, "space units": ["@@"] * 3}
    nrrd.write(str(path := tmp_path / "a.nrrd"), VOLUME, fields | {"encoding": "raw"})
    path.write_bytes(path.read_bytes().replace(b'"@@"', b'"%s"' % unit))
    assert (fs.Scan(path).spacing, revision(path)) == ((size,) * 3, 0 if unit == b"mm" else 2)


def test_each_ome_image_has_its_own_size(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as file:
        for size in (2, 0.5):
            file.write(VOLUME[0], metadata={"PhysicalSizeX": size, "PhysicalSizeY": size})
    scans = [fs.Scan(path, channel=channel) for channel in (0, 1)]
    assert [(scan.spacing, revision(scan)) for scan in scans] == [
        ((2e-3,) * 2, 1),
        ((5e-4,) * 2, 2),
    ]
    assert fs.inspect_image(scans[1]).spacing == scans[1]._reading().spacing == (5e-4, 5e-4)


@pytest.mark.parametrize(("top", "dtype"), [(9, "u1"), (100, "u1"), (41, "i1"), (2035, "i2")])
def test_labels_that_were_saved_with_a_slope(tmp_path, top, dtype):
    labels = np.repeat(np.float64([0, 1, 4, 7, top]), 16).reshape(VOLUME.shape)
    image = nibabel.Nifti1Image(labels, np.eye(4), dtype=dtype)
    image.to_filename(path := tmp_path / "a.nii")
    for label in (1, 4):
        with told():
            np.testing.assert_array_equal(fs.Scan(path, label=label).load(), labels == label)
    assert (revision(path), revision(fs.Scan(path, label=1))) == (0, 2)


def test_pet_doses_that_differ_are_told(tmp_path):
    def scan(dose, weight=70, unit="BQML"):
        drug = [item(RadionuclideTotalDose=dose * 1e6)]
        tags = {
            "Units": unit,
            "PatientWeight": weight,
            "RadiopharmaceuticalInformationSequence": drug,
        }
        return write_series(tmp_path / f"{dose}-{weight}-{unit}", SCAN, Modality="PT", **tags)

    def curves(*scans, **options):
        return fs.compute_curves(
            scans, fs.Cubical(degrees=0), fs.Betti(), np.arange(-9, 90), **options
        )

    low, high = scan(185), scan(370)
    for _ in ("computed", "stored"):
        with told("convert them to SUV"):
            assert curves(low, low, high, store=tmp_path / "store").notices[0].units == (2,)
    assert revision(low) == 2
    with told():
        fs.read_image(low)
        curves(low, scan(370, 140))
        curves(low, high, prepare=[fs.Normalize()])
        curves(scan(185, unit="GML"), scan(370, unit="GML"))


def test_ultrasound_has_the_size_that_its_regions_agree_on(tmp_path):
    def spacing(*regions):
        names = "PhysicalUnitsXDirection PhysicalUnitsYDirection PhysicalDeltaX PhysicalDeltaY"
        items = [item(**dict(zip(names.split(), each, strict=True))) for each in regions]
        path = write_dicom(tmp_path / "a", VOLUME[0], SequenceOfUltrasoundRegions=items)
        return fs.Scan(path).spacing, revision(path)

    tissue, doppler = (3, 3, 0.01, 0.02), (4, 7, 0.5, -2.0)
    assert spacing(tissue) == spacing(doppler, tissue, tissue) == ((0.2, 0.1), 2)
    assert spacing(doppler) == spacing(tissue, (3, 3, 0.03, 0.03)) == (None, 0)


def encapsulated(path, syntax, frames):
    dataset = pydicom.dcmread(path)
    dataset.PixelData = encapsulate(list(map(bytes, frames)))
    dataset["PixelData"].VR, dataset["PixelData"].is_undefined_length = "OB", True
    dataset.file_meta.TransferSyntaxUID = syntax
    pydicom.dcmwrite(path, dataset, implicit_vr=False, little_endian=True, force_encoding=True)
    return path


def deflated(data):
    return zlib.compress(data, 1, wbits=-15)


def run_lengths(data):
    return struct.pack("<II56x", 1, 64) + imagecodecs.packbits_encode(data)


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.RLELossless, lambda frame: run_lengths(frame.tobytes())),
        (uid.RLELossless, lambda frame: run_lengths(pydicom.pixels.pack_bits(frame, pad=False))),
        ("1.2.840.10008.1.2.8.1", lambda frame: deflated(pydicom.pixels.pack_bits(frame, False))),
        (
            uid.JPEG2000Lossless,
            lambda frame: imagecodecs.jpeg2k_encode(frame, 0, codecformat="j2k"),
        ),
    ],
)
def test_compressed_frames_of_single_bits(tmp_path, syntax, encode):
    bits = np.random.default_rng(0).integers(2, size=(3, 7, 5), dtype=np.uint8)
    path = write_segmentation(tmp_path / "a", Placed(bits))
    check(encapsulated(path, syntax, map(encode, bits)), bits, "1-bit")
    with pytest.raises(ValueError, match="damaged"):
        fs.read_image(encapsulated(path, syntax, map(encode, np.tile(bits, 3))))


def test_deflated_frames_of_whole_numbers(tmp_path):
    path = encapsulated(
        write_dicom(tmp_path / "a", VOLUME), "1.2.840.10008.1.2.8.1", map(deflated, VOLUME)
    )
    check(path, VOLUME, "12-bit")


def test_jpeg_ls_with_one_colour_after_the_other(tmp_path):
    """Such a stream has a scan for each colour, coded as that of a grey image is."""
    colours = np.random.default_rng(0).integers(256, size=(3, 6, 7), dtype=np.uint8)
    stream = (
        b"\xff\xd8\xff\xf7" + struct.pack(">HBHHB", 17, 8, 6, 7, 3) + b"\1\x11\0\2\x11\0\3\x11\0"
    )
    for number, grey in enumerate(map(imagecodecs.jpegls_encode, colours), 1):
        scan = grey[grey.index(b"\xff\xda\0\x08") : grey.rindex(b"\xff\xd9")]
        stream += scan[:5] + bytes([number]) + scan[6:]
    path = write_dicom(tmp_path / "a", np.moveaxis(colours, 0, -1).copy(), "RGB", 8)
    encapsulated(path, uid.JPEGLSLossless, [stream + b"\xff\xd9"])
    for channel, expected in enumerate(colours):
        check(path, expected, "8-bit", channel)


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian])
def test_united_imaging_mosaics(tmp_path, syntax):
    (folder := tmp_path / "scan").mkdir()
    for time in (0, 1):
        tiles = np.concatenate([VOLUME + time, VOLUME[:1] * 0]).reshape(2, 3, 4, 4)
        tags = SCAN.plane | {"ImageType": ["ORIGINAL", "PRIMARY", "M", "VFRAME"]}
        path = write_dicom(folder / str(time), np.block(list(map(list, tiles))), **tags)
        dataset = pydicom.dcmread(path)
        block = dataset.private_block(0x65, "Image Private Header", create=True)
        block.add_new(0x50, "DS", 5)
        block.add_new(0x51, "SQ", [item(ImagePositionPatient=SCAN.corner(k)) for k in range(5)])
        dataset.InstanceNumber, dataset.file_meta.TransferSyntaxUID = time, syntax
        dataset.save_as(path)
    check(folder, VOLUME + 1, "12-bit", channel=1)
    assert (fs.Scan(path).spacing, revision(path)) == ((2, 1, 1), 2)
    mask = write_nifti(tmp_path / "a.nii", SCAN._replace(voxels=np.uint8(VOLUME > 70)))
    assert inside(path, mask) == list(range(72, 82))


def test_a_deflated_file_may_not_run_on_past_its_pixels(tmp_path, monkeypatch):
    monkeypatch.setattr("fastsil.readers.images.dicom.file.MAX_ATTRIBUTES", 2000)
    pixels = np.zeros((3, 64, 64), np.uint16)
    dataset = pydicom.dcmread(path := write_dicom(tmp_path / "a.dcm", pixels))
    dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    dataset.save_as(path)
    check(path, pixels, "12-bit")
    dataset.DataSetTrailingPadding = bytes(10**5)
    dataset.save_as(path)
    with pytest.raises(ValueError, match=r"a\.dcm.*beyond its pixels"):
        fs.inspect_image(path)


@pytest.mark.parametrize("compression", ["zlib", "packbits", "zstd", "lzw", "lzma"])
def test_a_tiff_strip_that_inflates_past_its_size(tmp_path, compression):
    tifffile.imwrite(
        path := tmp_path / "a.tif", VOLUME[0].repeat(99, 1), compression=compression, metadata=None
    )
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(4)
    with pytest.raises(ValueError, match=r"a\.tif: the file is damaged.*again"):
        fs.read_image(path)
