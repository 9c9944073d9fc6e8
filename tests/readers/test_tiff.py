"""TIFF files: their stacks, their axes, and what ImageJ and OME add."""

import numpy as np
import pytest
import tifffile
from scans import check, told

import fastsil as fs

RNG = np.random.default_rng(0)
GREY = RNG.integers(256, size=(6, 7), dtype=np.uint8)
COLOUR = RNG.integers(256, size=(6, 7, 3), dtype=np.uint8)
VOLUME = RNG.integers(4096, size=(5, 6, 7), dtype=np.uint16)


@pytest.mark.parametrize(
    "options", [{}, {"byteorder": ">"}, {"compression": "lzw"}, {"bigtiff": True}, {"imagej": True}]
)
def test_tiff_stacks(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, metadata={"axes": "ZYX"}, **options)
    check(tmp_path / "a.tif", VOLUME, "16-bit")


@pytest.mark.parametrize("axes", ["zyx", "DHW", "dhw", "ZHW"])
def test_other_letters_for_the_axes_of_a_volume(tmp_path, axes):
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, metadata={"axes": axes})
    check(tmp_path / "a.tif", VOLUME, "16-bit")


def test_tiff_stacks_written_a_page_at_a_time(tmp_path):
    for page in VOLUME:
        tifffile.imwrite(tmp_path / "a.tif", page, append=True)
    check(tmp_path / "a.tif", VOLUME, "16-bit")
    tifffile.imwrite(tmp_path / "a.tif", GREY, append=True)
    with pytest.raises(ValueError, match="2 kinds of image"):
        fs.read_image(tmp_path / "a.tif")


def test_imagej_stack_with_no_axes_named(tmp_path):
    # ImageJ's writers call the first axis channels, so the reader must ask, not guess.
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, imagej=True)
    with pytest.raises(ValueError, match="choose a channel from 0 to 4"):
        fs.read_image(tmp_path / "a.tif")
    check(tmp_path / "a.tif", VOLUME[2], "16-bit", channel=2)


def test_tiff_white_is_zero_and_planar_colour(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY, photometric="miniswhite")
    check(tmp_path / "a.tif", 255 - GREY, "8-bit")
    planes = np.moveaxis(COLOUR, 2, 0)
    tifffile.imwrite(tmp_path / "a.tif", planes, photometric="rgb", planarconfig="separate")
    check(tmp_path / "a.tif", COLOUR[..., 2], "8-bit", channel=2)


def test_booleans_come_back_as_they_were_saved(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY > 99)
    check(tmp_path / "a.tif", GREY > 99, "1-bit")


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_a_display_palette_leaves_the_values_alone(tmp_path, kind):
    palette = RNG.integers(2**16, size=(3, 256), dtype=np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", GREY, colormap=palette, **{kind: True})
    check(tmp_path / "a.tif", GREY, "8-bit")


def test_imagej_calibration(tmp_path):
    def write(**fields):
        tifffile.imwrite(
            tmp_path / "a.tif", np.uint16([[31768, 32768]]), imagej=True, metadata=fields
        )
        return tmp_path / "a.tif"

    check(write(cf=0, c0=-32768, c1=1), np.int16([[-1000, 0]]), "16-bit")
    check(write(cf=0, c0=1, c1=0.5, vunit="OD"), np.array([[15885.0, 16385]]), "rescaled (OD)")
    with told("not applied"):
        check(write(cf=7, c0=1, c1=2), np.uint16([[31768, 32768]]), "16-bit")


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_a_time_lapse_is_no_volume(tmp_path, kind):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, VOLUME, metadata={"axes": "TYX"}, **{kind: True})
    with pytest.raises(ValueError, match=r"5 time points.*choose a channel"):
        fs.read_image(path)
    check(path, VOLUME[3], "16-bit", channel=3)
    tifffile.imwrite(path, np.stack([VOLUME, ~VOLUME]), metadata={"axes": "TZYX"}, **{kind: True})
    check(path, ~VOLUME, "16-bit", channel=1)
    tifffile.imwrite(path, np.stack([VOLUME, VOLUME]), metadata={"axes": "TCYX"}, **{kind: True})
    with pytest.raises(ValueError, match="2 time points of 5 channels; choose by time="):
        fs.read_image(path, 1)


def test_the_fields_of_an_ome_file_are_no_volume(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif") as file:
        for field in VOLUME:
            file.write(field)
    with pytest.raises(ValueError, match="5 separate fields"):
        fs.read_image(tmp_path / "a.ome.tif")
    check(tmp_path / "a.ome.tif", VOLUME[2], "16-bit", channel=2)


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif"])
@pytest.mark.parametrize("marks", [{}, {"subfiletype": 1}])
@pytest.mark.parametrize("is_first", [False, True])
def test_thumbnails_are_passed_over(tmp_path, name, marks, is_first):
    images = [(VOLUME, {"metadata": {"axes": "ZYX"}}), (COLOUR[:3, :3], marks)]
    with tifffile.TiffWriter(tmp_path / name) as file:
        for image, options in images[:: -1 if is_first else 1]:
            file.write(image, **options)
    check(tmp_path / name, VOLUME, "16-bit")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("truncate", [False, True])
@pytest.mark.parametrize("kind", ["imagej", "shaped"])
def test_a_stack_cut_anywhere_is_whole_or_refused(tmp_path, kind, truncate):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, VOLUME, metadata={"axes": "ZYX"}, truncate=truncate, **{kind: True})
    check(path, VOLUME, "16-bit")
    data, n_refused = path.read_bytes(), 0
    for length in range(8, len(data), 23):
        path.write_bytes(data[:length])
        try:
            np.testing.assert_array_equal(fs.read_image(path), VOLUME, strict=True)
        except ValueError:
            n_refused += 1
    assert n_refused >= VOLUME.nbytes // 23


def test_a_stack_with_fewer_pages_than_it_announces(tmp_path):
    for description in ("ImageJ=1.54f\nimages=9\nslices=9\n", '{"shape": [9, 6, 7]}'):
        tifffile.imwrite(tmp_path / "a.tif", VOLUME[0], description=description, metadata=None)
        with pytest.raises(ValueError, match="cut short"):
            fs.read_image(tmp_path / "a.tif")


def test_ome_metadata_that_claim_too_many_pages(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.ome.tif", VOLUME, metadata={"axes": "ZYX"})
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('Z="5"', 'Z="5000000"'))
    with pytest.raises(ValueError, match="5,000,000 pages, over the limit"):
        fs.read_image(path)


def test_voxel_sizes(tmp_path):
    def spacing(image, **options):
        tifffile.imwrite(tmp_path / "a.tif", image, **options)
        return fs.Scan(tmp_path / "a.tif").spacing

    imagej = {"axes": "ZYX", "spacing": 3, "unit": "micron"}
    assert spacing(VOLUME, imagej=True, resolution=(4, 2), metadata=imagej) == (3e-3, 5e-4, 2.5e-4)
    ome = {"axes": "ZYX", "PhysicalSizeX": 250, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.5}
    assert spacing(VOLUME, ome=True, metadata=ome | {"PhysicalSizeZ": 3}) == (3e-3, 5e-4, 2.5e-4)
    assert spacing(VOLUME, ome=True, metadata=ome) is None
    assert spacing(GREY, resolution=(40, 20), resolutionunit="CENTIMETER") == (0.5, 0.25)
    assert spacing(GREY, resolution=(72, 72), resolutionunit="INCH") is None
    assert spacing(GREY, imagej=True, metadata={"unit": "pixel"}) is None
