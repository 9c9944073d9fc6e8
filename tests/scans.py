"""Scans written in every format, from a volume and its place in the patient."""

import contextlib
import itertools
import warnings
from typing import NamedTuple

import nibabel
import numpy as np
import pydicom
import SimpleITK as sitk
from pydicom.valuerep import format_number_as_ds

import fastsil as fs

ORIENTATIONS = list(
    itertools.product(itertools.permutations(range(3)), itertools.product((1, -1), repeat=3))
)
AXIAL = np.array([[0, 0, 2.5], [0, 0.75, 0], [0.5, 0, 0]])
CORNER = np.array([-10.0, 20.0, 30.0])


@contextlib.contextmanager
def told(*phrases):
    """Expect one warning with each of these phrases, in order, and no other.

    A deprecation that other code sets off, as mrcfile does under NumPy 2.5, is not counted.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    messages = [
        str(each.message)
        for each in caught
        if each.category is not DeprecationWarning or each.filename.startswith(fs.__path__[0])
    ]
    assert len(messages) == len(phrases), messages
    assert all(map(str.__contains__, messages, phrases)), messages


def check(path, expected, scale, channel=None):
    np.testing.assert_array_equal(fs.read_image(path, channel), expected, strict=True)
    assert fs.inspect_image(path) == (expected.shape, scale)


class Placed(NamedTuple):
    """Voxels by (slice, row, column), the first one's position in LPS, and each axis's step."""

    voxels: np.ndarray
    origin: np.ndarray = CORNER
    steps: np.ndarray = AXIAL

    def turned(self, order, signs):
        voxels, steps, signs = (
            self.voxels.transpose(order),
            self.steps[list(order)],
            np.array(signs),
        )
        origin = self.origin + ((signs < 0) * (np.array(voxels.shape) - 1)) @ steps
        flipped = np.flip(voxels, np.flatnonzero(signs < 0).tolist())
        return Placed(np.ascontiguousarray(flipped), origin, steps * signs[:, None])

    @property
    def sizes(self):
        return np.linalg.norm(self.steps, axis=1)

    def corner(self, index):
        return decimals(self.origin + index * self.steps[0])

    @property
    def plane(self):
        cosines = (self.steps / self.sizes[:, None])[[2, 1]].ravel()
        return {
            "ImageOrientationPatient": decimals(cosines),
            "PixelSpacing": decimals(self.sizes[1:]),
        }


def decimals(values):
    return [format_number_as_ds(round(float(value), 6)) for value in values]


def item(**tags):
    dataset = pydicom.Dataset()
    dataset.update(tags)
    return dataset


def write_dicom(path, pixels, photometric="MONOCHROME2", bits=12, **tags):
    dataset = item(SOPClassUID=pydicom.uid.CTImageStorage)
    dataset.set_pixel_data(pixels, photometric, bits)
    dataset.update(tags)
    dataset.save_as(path, enforce_file_format=True)
    return path


def write_series(folder, scan, places=None, prefix="IM", **tags):
    """Names and instance numbers do not follow the positions."""
    folder.mkdir(exist_ok=True)
    places = range(len(scan.voxels)) if places is None else places
    numbers = np.random.default_rng(0).permutation(len(places))
    for number, place, pixels in zip(numbers, places, scan.voxels, strict=True):
        own = {"InstanceNumber": int(number), "ImagePositionPatient": scan.corner(place)}
        own |= scan.plane | {"SeriesInstanceUID": "1.2.3"} | tags
        write_dicom(folder / f"{prefix}{number}", pixels, bits=8 * pixels.itemsize, **own)
    return folder


def groups(scan, places, segments=None, **measures):
    frames = [
        item(PlanePositionSequence=[item(ImagePositionPatient=scan.corner(k))]) for k in places
    ]
    for frame, segment in zip(frames, segments or (), strict=False):
        frame.SegmentIdentificationSequence = [item(ReferencedSegmentNumber=segment)]
    cosines, sizes = scan.plane.values()
    shared = item(
        PlaneOrientationSequence=[item(ImageOrientationPatient=cosines)],
        PixelMeasuresSequence=[item(PixelSpacing=sizes, **measures)],
    )
    return {"PerFrameFunctionalGroupsSequence": frames, "SharedFunctionalGroupsSequence": [shared]}


def write_frames(path, scan, places=None, **tags):
    places = range(len(scan.voxels)) if places is None else places
    return write_dicom(
        path, scan.voxels, bits=8 * scan.voxels.itemsize, **groups(scan, places), **tags
    )


def write_segmentation(path, scan, layers=None, thickness=None, **tags):
    """One frame for each segment and slice that is not empty, with its bits packed."""
    layers = layers or {int(n): scan.voxels == n for n in np.unique(scan.voxels) if n}
    frames = [(n, k) for n, layer in layers.items() for k in range(len(layer)) if layer[k].any()]
    pixels = np.uint8([layers[n][k] for n, k in frames])
    segments, places = zip(*frames, strict=True)
    own = groups(scan, places, segments, SliceThickness=thickness or decimals(scan.sizes)[0])
    own |= {"Modality": "SEG", "SegmentationType": "BINARY", "NumberOfFrames": len(frames)} | tags
    if own["SegmentationType"] == "BINARY":
        own |= {"BitsAllocated": 1, "BitsStored": 1, "HighBit": 0}
        own["PixelData"] = pydicom.pixels.pack_bits(pixels.ravel())
    return write_dicom(path, pixels, bits=8, **own)


def write_nifti(path, scan):
    affine = np.eye(4)
    affine[:3] = np.column_stack([*scan.steps[::-1], scan.origin]) * [[-1], [-1], [1]]
    nibabel.Nifti1Image(scan.voxels.T, affine).to_filename(path)
    return path


def to_itk(scan):
    image = sitk.GetImageFromArray(scan.voxels)
    image.SetOrigin(scan.origin.tolist())
    image.SetSpacing(scan.sizes[::-1].tolist())
    image.SetDirection((scan.steps / scan.sizes[:, None])[::-1].T.ravel().tolist())
    return image


def write_itk(path, scan, compress=False):
    sitk.WriteImage(to_itk(scan), str(path), compress)
    return path


# By the end of the name. Only masks are saved as segmentations.
WRITERS = {
    ".nii.gz": write_nifti,
    ".nrrd": write_itk,
    ".mha": write_itk,
    "-series": write_series,
    "-frames.dcm": write_frames,
}
MASK_WRITERS = WRITERS | {"-seg.dcm": write_segmentation}
