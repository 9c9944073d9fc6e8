"""Files with more than one of scenes, times and channels."""

import numpy as np
import pytest
import tifffile
from microscopes import write_lif, write_nd2, write_zarr_image, zarr_group
from pylibCZIrw import czi

import fastsil as fs
from fastsil.readers.images.revision import revision
from tate.study.commands.cli import main

ALL = np.random.default_rng(0).integers(1, 999, (3, 4, 2, 2, 5, 6), np.uint16)  # RTCZYX


def write_ome(path, scenes=ALL, order="TCZYX", **options):
    with tifffile.TiffWriter(path, ome=True) as file:
        for n, scene in enumerate(scenes):
            sizes = {f"PhysicalSize{axis}": n + 1 for axis in "XYZ"}
            pixels = scene.transpose(["TCZYX".index(axis) for axis in order])
            file.write(pixels, metadata={"axes": order} | sizes, **options)
    return path


def write_positions(path):
    tifffile.imwrite(path, ALL.swapaxes(0, 1), metadata={"axes": "TRCZYX"}, compression="lzma")


def write_well(path):
    zarr_group(path, {"well": {"images": [{"path": str(n)} for n in range(3)]}})
    for n, scene in enumerate(ALL):
        write_zarr_image(path / str(n), scene, "TCZYX")


def write_zeiss(path):
    with czi.create_czi(str(path)) as file:
        for r, t, c, z in np.ndindex(ALL.shape[:4]):
            plane = {"T": t, "C": c, "Z": z}
            file.write(ALL[r, t, c, z, ..., None], (9 * r, 0), plane, scene=r)


WRITERS = {
    "a.ome.tif": write_ome,
    "b.ome.tif": lambda path: write_ome(path, order="ZTCYX", compression="lzw", predictor=True),
    "a.tif": write_positions,
    "a.zarr": write_well,
    "a.czi": write_zeiss,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_axis_is_chosen_by_its_name(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    for scene, time, channel in (0, 0, 0), (2, 1, 0), (1, 3, 1):
        pixels = fs.read_image(path, channel, scene=scene, time=time)
        np.testing.assert_array_equal(pixels, ALL[scene, time, channel])
    assert fs.inspect_image(fs.Scan(path, scene=1, time=1)) == ((2, 5, 6), "16-bit")
    for given, complaint in [
        ({}, "3 scenes of 4 time points of 2 channels; choose by scene= and time= and channel="),
        ({"scene": 0, "channel": 1}, "4 time points of 2 channels; choose by time="),
        ({"scene": 0, "time": 0}, "2 channels; choose a channel"),
        ({"scene": 3}, "no scene 3; its last is scene 2"),
        ({"scene": 0, "time": 4}, "no time 4"),
        ({"time": -1}, "time must be None or an index"),
    ]:
        with pytest.raises(ValueError, match=complaint):
            fs.read_image(path, **given)


@pytest.mark.parametrize("truncate", [False, True])
def test_an_imagej_hyperstack(tmp_path, truncate):
    tifffile.imwrite(
        path := tmp_path / "a.tif", ALL[0].swapaxes(1, 2), imagej=True, truncate=truncate
    )
    np.testing.assert_array_equal(fs.read_image(path, 1, time=2), ALL[0, 2, 1])


@pytest.mark.parametrize(
    ("name", "write", "kind"),
    [("a.lif", write_lif, "R"), ("a.lif", write_lif, "T"), ("a.nd2", write_nd2, "T")],
)
def test_one_axis_never_stands_for_another(tmp_path, name, write, kind):
    path = write(tmp_path / name, ALL[0, :, 0], kind)
    its, other = ("scene", "time") if kind == "R" else ("time", "scene")
    np.testing.assert_array_equal(fs.read_image(path, **{its: 2, other: 0}), ALL[0, 2, 0])
    for given in {its: 2, other: 1}, {its: 2, "channel": 1}, {other: 0, "channel": 1}:
        with pytest.raises(ValueError, match=rf"no {other} 1|no channel 1|choose by {its}="):
            fs.read_image(path, **given)


def test_scenes_keep_their_own_shape_size_and_number(tmp_path):
    scenes = [ALL[0, :1], ALL[1, :1, :1, :1, :2, :2], ALL[2, :1, :, :, :4]]
    path = write_ome(tmp_path / "a.ome.tif", scenes)
    for n, scene in enumerate(scenes):
        scan = fs.Scan(path, channel=0, scene=n)
        np.testing.assert_array_equal(scan.load(), scene[0, 0].squeeze())
        assert scan.spacing[-1] == pytest.approx((n + 1) / 1000)


def test_a_mask_follows_the_axes_that_it_has(tmp_path):
    image, inside = write_ome(tmp_path / "a.ome.tif"), ALL[:1, :, :1] > 500
    np.save(still := tmp_path / "still.npy", inside[0, 2, 0])
    for mask in still, write_ome(tmp_path / "m.ome.tif", np.uint8(inside)):
        pixels = fs.Scan(image, mask, channel=1, scene=1, time=2).load()
        np.testing.assert_array_equal(~pixels.mask, inside[0, 2, 0])
    with pytest.raises(ValueError, match="choose a channel instead"):
        fs.read_image(still, time=1)


def test_rows_name_their_scenes_and_a_store_tells_them_apart(tmp_path, capsys):
    write_ome(tmp_path / "a.ome.tif")
    (tmp_path / "t.csv").write_text("file,n\na.ome.tif,2\na.ome.tif,0\n")
    flags = ["curves", tmp_path / "t.csv", "--outcome", "file", "--channel", 1, "--jobs", 1]
    flags += ["--out", tmp_path / "c.npz", "--store", tmp_path / "store", "--grid", "0,999"]
    flags += ["--summary", "betti", "--degrees", "0,1"]
    assert main(list(map(str, flags))) != 0
    assert "choose by --scene and --time and --channel" in capsys.readouterr().err
    for time in 1, 3:
        assert main(list(map(str, [*flags, "--scene", "n", "--time", time]))) == 0
        curves = fs.Curves.load(tmp_path / "c.npz")
        expected = fs.compute_curves(
            list(ALL[[2, 0], time, 1]), fs.Cubical(degrees=(0, 1)), fs.Betti(), grid=curves.grid
        )
        np.testing.assert_allclose(curves.values, expected.values)
        assert "named again" not in capsys.readouterr().err


def test_a_small_image_is_not_silently_a_thumbnail(tmp_path):
    large, small = ALL[0, 0, 0, 0], ALL[1, 0, 0, 0, :2, :3]
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as file:
        for image in large, small:
            file.write(image)
    with pytest.warns(UserWarning, match="smaller images"):
        np.testing.assert_array_equal(fs.read_image(path), large)
    with pytest.raises(ValueError, match=r"2 scenes.*scene="):
        fs.read_image(path, channel=1)
    np.testing.assert_array_equal(fs.read_image(path, scene=True), small)
    assert revision(fs.Scan(path, channel=1)) == 2


@pytest.mark.parametrize("metadata", [None, {}])
def test_unnamed_pages_are_no_time_point(tmp_path, metadata):
    tifffile.imwrite(path := tmp_path / "a.tif", ALL[0, 0, 0], metadata=metadata)
    with pytest.raises(ValueError, match="not marked as time points"):
        fs.read_image(path, time=0)
