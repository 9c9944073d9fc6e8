"""The checks of a batch as a whole name the odd units, and let ordinary batches pass."""

import warnings

import nibabel
import numpy as np
import pytest
from scipy import ndimage

import fastsil as fs
from fastsil.batch import disk
from fastsil.core.reading import Reading

pytestmark = pytest.mark.filterwarnings("error")


def warned(outcomes, filtration, summary=fs.Silhouette(), grid=None, **options):  # noqa: B008
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fs.compute_curves(outcomes, filtration, summary, grid, **options)
    return [each.message for each in caught]


@pytest.mark.parametrize("strays", [{5: 9999}, {5: -60}, {0: 50, 9: 700, 33: 9999}])
def test_units_that_set_the_default_grid_alone_are_named(strays):
    clouds = np.random.default_rng(0).random((40, 50, 2))
    for unit, value in strays.items():
        clouds[unit, 0] = value
    (found,) = warned(clouds, fs.Alpha())
    assert (found.units, found.argument) == (tuple(strays), "grid")
    rest = fs.compute_curves(np.delete(clouds, list(strays), axis=0), fs.Alpha(), fs.Silhouette())
    assert found.value == (rest.grid[0], rest.grid[-1])
    (found,) = warned(clouds, fs.Alpha(), grid=rest.grid)
    assert found.units == tuple(strays)


@pytest.mark.parametrize("count", [1, 18, 30, 42])
@pytest.mark.parametrize("change", [lambda x: x * 257, lambda x: x / 255, lambda x: x - 3000])
def test_units_on_another_scale_are_named(images, change, count, tmp_path):
    mixed = images.astype(float)
    mixed[:count] = change(mixed[:count])
    for _ in "computed", "stored":
        (found,) = warned(mixed, fs.Cubical(), grid=np.linspace(0, 255, 100), store=tmp_path)
        assert found.units == tuple(range(count))
    (found,) = warned(mixed, fs.Cubical())
    assert found.units in (tuple(range(count)), tuple(range(count, len(images))))


def holes(count):
    image = np.ones((41, 41), dtype=np.uint8)
    image[2::4, 2::4].flat[:count] = 0
    return image


@pytest.mark.parametrize("counts", [[2, 100], [2, 2, 2], [1, 1, 100, 100]])
@pytest.mark.parametrize("summary", [fs.Silhouette(), fs.Landscape()])
def test_two_valued_images_are_sent_to_the_signed_distance(counts, summary, tmp_path):
    shapes = [holes(count) for count in counts]
    for _ in "computed", "stored":
        (found,) = warned(shapes, fs.Cubical(), summary, store=tmp_path)
        assert (found.argument, found.value) == ("prepare", "SignedDistance")
    assert not warned(shapes, fs.Cubical(), fs.Betti())
    shapes = [holes(count) for count in (20, 100)]
    assert not warned(shapes, fs.Cubical(), summary, prepare=fs.Smooth(1.5))


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_batches_are_quiet(seed):
    rng = np.random.default_rng(seed)
    gains = rng.lognormal(0, 0.4, 60)
    fields = [g * ndimage.gaussian_filter(rng.normal(size=(24, 24)), 3) for g in gains]
    clouds = [g * rng.standard_t(5, (rng.integers(10, 200), 2)) for g in gains]
    for size in 3, 10, 60:
        assert not warned(fields[:size], fs.Cubical((0, 1)))
        assert not warned(clouds[:size], fs.Alpha())
        assert not warned(rng.integers(0, 256, (size, 4, 4)), fs.Cubical())


def test_real_slices_are_quiet(shared_data):
    slices = sorted((shared_data / "ct" / "non-COVID").glob("*.png"))[::4]
    for grid in None, np.linspace(0, 255, 100):
        assert not warned(slices, fs.Cubical((0, 1)), grid=grid)


@pytest.fixture
def stating(monkeypatch, files):
    """Have the files read with what `facts(unit)` says of them."""

    def arrange(facts, kind="images"):
        def read(path):
            pixels = np.load(path)
            return Reading(pixels if kind == "images" else pixels[:, :2], **facts(int(path.stem)))

        monkeypatch.setitem(disk.READERS, kind, read)
        return files

    return arrange


def test_what_files_say_is_told_once_even_from_a_store(stating, computed, tmp_path):
    def facts(unit):
        return {
            "spacing": (3.0, 1.0) if unit < 20 else (1.0, 1 + unit / 1000),
            "scale": "counts" if unit in (4, 50) else "Bq/ml",
            "notes": ("a note",) * (unit % 30 == 0),
        }

    files, store = stating(facts), tmp_path / "store"
    expected = [(None, (0, 30)), ("Normalize", (4, 50)), ("Resample", tuple(range(20)))]
    for state in "computed", "stored", "damaged":
        computed.clear()
        for remarks in store.glob("*/*.remarks") if state == "damaged" else ():
            remarks.write_bytes(remarks.read_bytes()[:-9])
        found = warned(files, fs.Cubical(), store=store)
        assert [(each.value, each.units) for each in found[-3:]] == expected
        assert bool(computed) == (state != "stored")
    (found,) = warned(files, fs.Cubical(), prepare=[fs.Resample(2.5), fs.Normalize()])
    assert found.reason == "a note"
    _, found = warned(files, fs.Cubical(), prepare=[fs.Resample(1), fs.Normalize()])
    assert ("adds no detail" in found.reason, found.units) == (True, tuple(range(20)))


@pytest.mark.parametrize("scales", [("x, y", "x, y, z"), ("x, y in µm", "x, y in nm")])
def test_unlike_point_files_are_refused_by_name(stating, scales):
    files = stating(lambda unit: {"scale": scales[unit == 41]}, "points")
    with pytest.raises(ValueError, match=f"41.npy has {scales[1]}"):
        fs.compute_curves(files, fs.Alpha(), fs.Betti(), on_error="skip")


def test_a_stated_unit_beside_none_only_warns(stating):
    files = stating(lambda unit: {"scale": "x, y" + " in µm" * (unit == 41)}, "points")
    assert [each.units for each in warned(files, fs.Alpha(), fs.Betti())] == [(41,)]


def test_a_store_computes_corrected_units_alone(run, files, computed, monkeypatch, tmp_path):
    run(files, store=tmp_path / "store")
    computed.clear()
    monkeypatch.setitem(disk.REVISIONS, "images", lambda path: path.stem == "3")
    monkeypatch.setattr(fs.Cubical, "_revision", lambda self, path: path.stem in ("8", "9"))
    run(files, store=tmp_path / "store")
    assert sum(computed) == 3


def volume_file(folder, sizes):
    path = folder / f"{sizes}.nii"
    values = np.random.default_rng(0).random((8, 8, 8))
    nibabel.Nifti1Image(values, np.diag([*sizes, 1])).to_filename(path)
    return path


def test_a_store_without_remarks_still_tells_of_unlike_files(tmp_path, computed):
    def released(outcomes, filtration):
        for each in outcomes:
            fs.compute_curves([each], filtration, fs.Betti(), [0.5], store=tmp_path / "store")
        for remarks in tmp_path.rglob("*.remarks"):
            remarks.unlink()
        computed.clear()
        return warned(outcomes, filtration, fs.Betti(), [0.5], store=tmp_path / "store")

    scans = [volume_file(tmp_path, (1, 1, 1)), fs.Scan(volume_file(tmp_path, (1, 1, 3)))]
    (found,) = released(scans, fs.Cubical())
    assert found.value == "Resample"
    assert not computed
    (tmp_path / "a.csv").write_text("x,y\n0,0\n1,2\n")
    (tmp_path / "b.csv").write_text("x,y,z\n0,0,0\n1,2,4\n")
    with pytest.raises(ValueError, match="cannot be compared"):
        released([tmp_path / "a.csv", tmp_path / "b.csv"], fs.Alpha())


def prepared(outcomes, *steps):
    return warned(outcomes, fs.Cubical(), fs.Betti(), [0.5], prepare=steps)


def test_a_step_of_ones_own_loses_nothing_in_silence(tmp_path):
    image = np.ma.masked_less(np.random.default_rng(0).random((8, 8)), 0.2)
    (found,) = prepared([image.data, image], lambda x, _: ndimage.median_filter(x, 3))
    assert (found.units, "dropped the mask" in found.reason) == ((1,), True)
    assert not prepared([image], lambda x, _: np.sqrt(x))
    scans = [volume_file(tmp_path, (1, 1, 1))]
    (found,) = prepared(scans, lambda x, _: x[1:], fs.Smooth(1))
    assert "in pixels, not mm" in found.reason
    assert not prepared(scans, fs.Smooth(1), lambda x, _: x[1:], fs.Normalize())


def test_a_step_of_ones_own_cannot_write_to_the_callers_images(images):
    before = images.copy()
    prepared(images, lambda x, _: np.floor_divide(x, 2, out=x))
    np.testing.assert_array_equal(images, before)


@pytest.mark.parametrize("step", [fs.Smooth, fs.Resample])
def test_a_length_in_the_wrong_unit_is_told(tmp_path, step):
    scans = [volume_file(tmp_path, (0.001, 0.001, 0.001))]
    (found,) = prepared(scans, step(2))
    assert "1 µm is 0.001" in str(found)
    assert not prepared(scans, step(0.002))


def test_smoothing_in_pixels_beside_mm_is_told(tmp_path):
    outcomes = [volume_file(tmp_path, (2, 2, 2)), np.random.default_rng(0).random((8, 8, 8))]
    (found,) = prepared(outcomes, fs.Smooth(2), fs.Normalize())
    assert found.units == (1,)


def test_an_outcome_that_looks_like_something_else_is_a_notice_from_a_store_too(tmp_path):
    distances = [1 - np.eye(4)] * 3
    for _ in "computed", "stored":
        with pytest.warns(UserWarning, match="precomputed") as caught:
            curves = fs.compute_curves(distances, fs.Rips(0), fs.Betti(), store=tmp_path)
        assert curves.notices == tuple(each.message.notice for each in caught)
