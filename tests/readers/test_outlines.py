"""Regions with names: RT Structure Sets, Slicer's and DICOM's segments, and ImageJ's selections."""

import nrrd
import numpy as np
import pydicom
import pytest
import roifile
import tifffile
from matplotlib.path import Path
from roifile import ROI_TYPE, ImagejRoi
from scans import (
    AXIAL,
    ORIENTATIONS,
    Placed,
    decimals,
    item,
    told,
    write_itk,
    write_nifti,
    write_segmentation,
    write_series,
)
from scipy.spatial.transform import Rotation

import fastsil as fs
from fastsil.readers.images.polygons import filled
from fastsil.readers.images.revision import revision

VOLUME = np.arange(6 * 20 * 22, dtype=np.uint16).reshape(6, 20, 22)
OBLIQUE = Placed(VOLUME, steps=AXIAL @ Rotation.from_rotvec([0.3, -0.2, 1]).as_matrix())
ROWS, COLUMNS = np.indices(VOLUME.shape[1:])


def circle(radius, centre=(9.2, 10.4)):
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def within(outline):
    centres = np.column_stack([ROWS.ravel(), COLUMNS.ravel()])
    return Path(outline).contains_points(centres).reshape(ROWS.shape)


def box(top, left, bottom, right):
    return np.array([[top, left], [top, right], [bottom, right], [bottom, left]], float)


RING = [(k, circle(radius)) for k in (1, 2, 3) for radius in (3.1, 7.3)]
IN_RING = np.zeros(VOLUME.shape, bool)
IN_RING[1:4] = within(circle(7.3)) & ~within(circle(3.1))


def write_structures(path, scan, structures):
    """Each structure is a list of a slice and an outline of (row, column)."""

    def contour(k, outline):
        points = scan.origin + k * scan.steps[0] + outline @ scan.steps[1:]
        kind = "CLOSED_PLANAR" if len(outline) > 1 else "POINT"
        return item(ContourGeometricType=kind, ContourData=decimals(points.ravel()))

    numbered = list(zip(range(3, 99, 2), structures.items(), strict=False))
    dataset = item(
        SOPClassUID=pydicom.uid.RTStructureSetStorage,
        SOPInstanceUID="1.2.4",
        StructureSetROISequence=[item(ROINumber=n, ROIName=name) for n, (name, _) in numbered],
        ROIContourSequence=[
            item(ReferencedROINumber=n, ContourSequence=[contour(*each) for each in outlines])
            for n, (_, outlines) in numbered[::-1]
        ],
    )
    dataset.save_as(path, implicit_vr=True, enforce_file_format=True)
    return path


def region(image, mask, label=None, *notices):
    with told(*notices):
        return ~fs.Scan(image, mask, label=label).load().mask


def test_polygons_are_filled_as_matplotlib_fills_them():
    rng = np.random.default_rng(0)
    for _ in range(30):
        outline = rng.uniform(-5, 27, (rng.integers(3, 12), 2))
        np.testing.assert_array_equal(filled([outline], ROWS.shape), within(outline))


def test_a_structure_with_a_hole_marks_the_voxels_of_its_nifti_twin(tmp_path):
    image = write_series(tmp_path / "scan", OBLIQUE)
    others = {"Body": [(k, circle(9)) for k in range(6)], "marker": [(1, circle(1)[:1])]}
    mask = write_structures(image / "rs.dcm", OBLIQUE, {"Ring": RING} | others)
    twin = write_nifti(tmp_path / "a.nii", OBLIQUE._replace(voxels=np.uint8(IN_RING)))
    np.testing.assert_array_equal(region(image, twin), IN_RING)
    for label in (3, "Ring", "ring", ["Ring", 3]):
        np.testing.assert_array_equal(region(image, mask, label), IN_RING)
    assert (region(image, mask, ["Ring", "Body"]) == within(circle(9))).all()
    region(image, mask, ["Ring", "Liver"], "lack some of the chosen labels")
    for label in ("marker", 4):
        with pytest.raises(ValueError, match=r"no label .*only 5 \(Body\), 3 \(Ring\)"):
            fs.inspect_image(fs.Scan(image, mask, label=label))
    with pytest.raises(ValueError, match=r"rs\.dcm.*outlines, not pixels; give it as the mask"):
        fs.read_image(mask)
    mask.write_bytes(mask.read_bytes()[:-2000])
    with pytest.raises(ValueError, match=r"rs\.dcm.*cut short"):
        fs.Scan(twin, mask).load()


@pytest.mark.parametrize(("order", "signs"), ORIENTATIONS[::7])
def test_contours_mark_the_same_voxels_however_the_image_is_stored(tmp_path, order, signs):
    """The box runs through the voxels' centres."""
    structures = {"a": [*RING, (4, box(2, 3, 5, 9))]}
    mask = write_structures(tmp_path / "rs.dcm", OBLIQUE, structures)
    image, expected = write_itk(tmp_path / "a.mha", OBLIQUE.turned(order, signs)), IN_RING.copy()
    expected[4, 2:6, 3:10] = True
    with told():
        found = fs.Scan(image, mask).load().compressed()
    np.testing.assert_array_equal(np.sort(found), VOLUME[expected])


def test_contours_on_a_tilted_and_uneven_series(tmp_path):
    scan, places = Placed(VOLUME, steps=AXIAL + np.diag([0.4, 0], 1)), [0, 1, 3, 6, 7, 9]
    image = write_series(tmp_path / "scan", scan, places)
    mask = write_structures(tmp_path / "a", scan, {"a": [(places[k], each) for k, each in RING]})
    np.testing.assert_array_equal(region(image, mask, None, "uneven", "tilted"), IN_RING)


def test_structures_serve_as_an_atlas(tmp_path):
    structures = {"a": [(1, box(2, 3, 5, 9))], "b": [(3, box(8, 8, 9, 9))]}
    atlas = write_structures(tmp_path / "a", OBLIQUE, structures)
    image, grid = write_itk(tmp_path / "a.mha", OBLIQUE), np.arange(0, 3000, 100)
    curves = fs.compute_curves([image], fs.Cubical(degrees=0), fs.Betti(), grid, regions=atlas)
    assert curves.values[0].argmax(axis=1).tolist() == [5, 16]


def test_contours_that_do_not_fit_their_image(tmp_path):
    def found(outlines, *notices):
        mask = write_structures(tmp_path / "a", OBLIQUE, {"a": outlines})
        return region(image, mask, None, *notices)

    image = write_itk(tmp_path / "a.mha", OBLIQUE)
    finer = [(k, each) for k in np.arange(0.6, 3.5, 0.4) for _, each in RING[:2]]
    np.testing.assert_array_equal(found(finer, "resampled"), IN_RING)
    assert found([(k, circle(5)) for k in (0, 2, 4)], "no two neighbouring")[1::2].sum() == 0
    assert found([(k, circle(5)) for k in range(9)], "reach beyond").any(axis=(1, 2)).all()
    found([(1, circle(5)), (1, circle(5, (9, 13)))], "contours that cross")
    with pytest.raises(ValueError, match="covers no voxel"):
        found([(30, circle(5))])
    with pytest.raises(ValueError, match="limit"):
        found([(1, circle(10**6))])
    np.save(image := tmp_path / "a.npy", VOLUME)
    with pytest.raises(ValueError, match="the image states none"):
        found(RING)


@pytest.mark.parametrize("has_values", [True, False])
def test_slicer_segments_that_share_a_value_stay_apart(tmp_path, has_values):
    layers = np.zeros((2, 5, 5, 5), np.uint8)
    layers[0, :2, :2, :3] = layers[1, 1:4, 1:4, 1:4] = 1
    fields = {"kinds": ["list", "domain", "domain", "domain"], "encoding": "raw"}
    for index, name in enumerate(["ribs", "cœur"]):
        fields[f"Segment{index}_Name"] = name.replace("œ", "__")
        if has_values:
            fields |= {f"Segment{index}_LabelValue": 1, f"Segment{index}_Layer": index}
    nrrd.write(str(path := tmp_path / "a.seg.nrrd"), layers, fields)
    path.write_bytes(path.read_bytes().replace(b"__", "œ".encode()))
    for label, count in {"ribs": 12, "cœur": 27, ("ribs", "cœur"): 37, 1: 12, 2: 27}.items():
        with told(*["choose segments by name"] * isinstance(label, int)):
            assert fs.Scan(path, label=label).load().sum() == count
        assert revision(fs.Scan(path, label=label)) == 2


def test_dicom_segments_have_names(tmp_path):
    scan = Placed(np.uint8(VOLUME % 4))
    names = enumerate(["liver", "lesion", "lesion"], 1)
    segments = [item(SegmentNumber=n, SegmentLabel=name) for n, name in names]
    path = write_segmentation(tmp_path / "a", scan, SegmentSequence=segments)
    np.testing.assert_array_equal(fs.Scan(path, label="Liver").load(), scan.voxels == 1)
    with pytest.raises(ValueError, match="2, 3 are all named 'lesion'"):
        fs.Scan(path, label="lesion").load()
    with pytest.raises(ValueError, match="has no names"):
        fs.Scan(write_itk(tmp_path / "a.mha", scan), label="liver").load()


def selection(kind, top, left, bottom, right, **fields):
    return ImagejRoi(roitype=kind, top=top, left=left, bottom=bottom, right=right, **fields)


def test_imagej_selections(tmp_path):
    tifffile.imwrite(image := tmp_path / "a.tif", VOLUME[0])
    path = [0, 1, 1, 1, 9, 1, 1, 9, 9, 1, 1, 9, 4, 0, 3, 3, 1, 5, 3, 1, 5, 5, 1, 3, 5, 4]
    holed = {"multi_coordinates": np.float32(path), "shape_roi_size": len(path)}
    rois = [
        selection(ROI_TYPE.RECT, 2, 3, 5, 9, name="box"),
        selection(ROI_TYPE.LINE, 0, 0, 5, 5, name="line"),
        selection(ROI_TYPE.OVAL, 4, 2, 15, 20, name="oval"),
        ImagejRoi.frompoints(np.float32(circle(7.3)[:, ::-1] + 0.5), name="cell"),
        selection(ROI_TYPE.RECT, 1, 1, 9, 9, name="holed", **holed),
    ]
    expected = {
        "box": within(box(1.5, 2.5, 4.5, 8.5)),
        "oval": ((ROWS - 9) / 5.5) ** 2 + ((COLUMNS - 10.5) / 9) ** 2 < 1,
        4: within(circle(7.3)),
        "holed": within(box(0.5, 0.5, 8.5, 8.5)) & ~within(box(2.5, 2.5, 4.5, 4.5)),
    }
    roifile.roiwrite(mask := tmp_path / "RoiSet.zip", rois)
    for label, inside in expected.items():
        np.testing.assert_array_equal(region(image, mask, label), inside)
    merged = region(image, mask, None, "several labels")
    np.testing.assert_array_equal(merged, np.any(list(expected.values()), axis=0))
    with pytest.raises(ValueError, match="no label 'line'"):
        region(image, mask, "line")
    mask.write_bytes(mask.read_bytes()[:300])
    with pytest.raises(ValueError, match=r"RoiSet\.zip.*damaged"):
        region(image, mask)


def test_imagej_selections_keep_to_their_slices(tmp_path):
    def slices(*notices, right=9, **fields):
        selection(ROI_TYPE.RECT, 2, 3, 5, right, **fields).tofile(tmp_path / "a.roi")
        return region(image, tmp_path / "a.roi", None, *notices).sum(axis=(1, 2)).tolist()

    tifffile.imwrite(image := tmp_path / "a.tif", VOLUME)
    assert slices() == [18] * 6
    assert slices(position=2) == slices(z_position=2, c_position=1) == [0, 18, 0, 0, 0, 0]
    assert slices("reach beyond", right=30) == [57] * 6
    with pytest.raises(ValueError, match="plane 7 of another stack"):
        slices(position=7)
