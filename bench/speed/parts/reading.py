"""Reading scans beside their formats' libraries, and the memory from a file to its H0 curve.

The scans are made from the T1 image: enlarged, in 12 bits, with noise as a scanner gives it.
"""

import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import imagecodecs
import liffile
import mrcfile
import nd2
import nibabel
import nrrd
import numpy as np
import pydicom
import SimpleITK as sitk
import tifffile
import zarr
from pydicom import uid
from pydicom.data import get_testdata_file
from pydicom.encaps import encapsulate
from pylibCZIrw import czi

import fastsil as fs
from bench.speed.races import Entry, Race, run_races
from tests import microscopes

SHAPE = (120, 500, 500)
ENCODERS = {
    uid.JPEGLosslessSV1: partial(imagecodecs.jpeg8_encode, lossless=True, bitspersample=16),
    uid.JPEGLSLossless: imagecodecs.jpegls_encode,
    uid.JPEG2000Lossless: partial(imagecodecs.jpeg2k_encode, codecformat="j2k", level=0),
}
# The first call imports and compiles. Writing 5 to clear_refs then resets the peak.
PEAK = """
import re, sys, nibabel, pydicom, numpy as np, fastsil as fs

def status(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

def curve(unit):
    fs.compute_curves([unit], fs.Cubical(degrees=0), fs.Silhouette(), np.arange(0, 4096, 41))

curve(np.int16([0, 4000, 0]))
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
curve(fs.Scan(*sys.argv[1:]))
print(status("VmHWM") - before)
"""


@cache
def volume(data: Path, shape: tuple[int, ...] = SHAPE) -> np.ndarray:
    brain = np.asarray(nibabel.load(data / "volumes" / "chris_t1.nii.gz").dataobj).T
    picks = [np.arange(new) * old // new for old, new in zip(brain.shape, shape, strict=True)]
    noise = np.random.default_rng(0).integers(16, size=shape, dtype=np.int16)
    return brain[np.ix_(*picks)] * np.int16(15) + noise


def saved(folder: Path, name: str, voxels: np.ndarray) -> Path:
    if not (path := folder / name).exists():
        if name.endswith(".nii.gz"):
            nibabel.Nifti1Image(voxels.T, np.diag([-1, -1, 1, 1])).to_filename(path)
        elif name.endswith(".mgz"):
            nibabel.MGHImage(voxels.T, np.eye(4)).to_filename(path)
        elif name.endswith(".mrc.gz"):
            mrcfile.new(path, voxels, compression="gzip").close()
        elif name.endswith(".zarr"):
            microscopes.write_zarr_image(path, voxels, "ZYX", chunks=(16, 256, 256))
        elif name in microscopes.WRITERS:
            microscopes.WRITERS[name](path, voxels.view(np.uint16)[None])
        else:
            sitk.WriteImage(sitk.GetImageFromArray(voxels), str(path), name.startswith("packed"), 1)
    return path


def series(folder: Path, voxels: np.ndarray, syntax: str = uid.ExplicitVRLittleEndian) -> Path:
    """Each slice gets the header of a real CT image, whose private attributes take time to pass."""
    if (path := folder / f"{syntax}-{voxels.shape[1]}").exists():
        return path
    path.mkdir()
    dataset = pydicom.dcmread(get_testdata_file("CT_small.dcm", download=False))
    del dataset.PixelPaddingValue
    dataset.RescaleIntercept = -24
    for number, pixels in enumerate(voxels.view(np.uint16)):
        dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        dataset.set_pixel_data(pixels, "MONOCHROME2", 16)
        dataset.update({"ImagePositionPatient": [0, 0, number], "PixelSpacing": [1, 1]})
        if syntax in ENCODERS:
            dataset.PixelData = encapsulate([bytes(ENCODERS[syntax](pixels))])
            dataset.file_meta.TransferSyntaxUID = syntax
        dataset.save_as(path / f"{number}.dcm", enforce_file_format=True)
    return path


def by_nibabel(path: Path) -> np.ndarray:
    return np.asarray(nibabel.load(path).dataobj)


def by_itk(path: Path) -> sitk.Image:
    """It stops at ITK's own image. Both sides find a folder's files and sort them."""
    if path.is_dir():
        return sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(str(path)))
    return sitk.ReadImage(str(path))


def by_libczi(path: Path) -> np.ndarray:
    with czi.open_czi(str(path)) as file:
        slices = range(*file.total_bounding_box["Z"])
        return np.stack([file.read(plane={"Z": z})[..., 0] for z in slices])


PEERS = {
    "nibabel": by_nibabel,
    "SimpleITK": by_itk,
    "tifffile": tifffile.imread,
    "pynrrd": lambda path: nrrd.read(str(path), index_order="C")[0],
    "mrcfile": mrcfile.read,
    "zarr": lambda path: zarr.open_group(path, mode="r")["0"][:],
    "pylibCZIrw": by_libczi,
    "nd2": nd2.imread,
    "liffile": liffile.imread,
}


def same(ours: np.ndarray, theirs: np.ndarray | sitk.Image) -> None:
    if isinstance(theirs, sitk.Image):
        theirs = sitk.GetArrayViewFromImage(theirs)
    if not np.array_equal(ours, theirs):
        raise AssertionError("the voxels differ from the peer's")


OURS = "tifffile", "zarr", "pylibCZIrw", "nd2", "liffile"
CODECS = "JPEG-LS", "JPEG 2000"  # CharLS and OpenJPEG, in SimpleITK and in imagecodecs
SAME_DECODER = "one library decodes for both sides, and we also check the header"


def entries(folder: Path) -> list[Entry]:
    def entry(work: str, peer: str, target: float, write: Callable[[Path], Path]) -> Entry:
        def prepare(data: Path) -> Race:
            path = write(data)
            return Race(partial(fs.read_image, path), partial(PEERS[peer], path), same)

        rounds, is_level = 3 if peer == "SimpleITK" else 9, peer in OURS or work.endswith(CODECS)
        return Entry(f"Read {work}", peer, target, prepare, 1, rounds, SAME_DECODER * is_level)

    def file(name: str, shape: tuple[int, ...] = SHAPE) -> Callable[[Path], Path]:
        return lambda data: saved(folder, name, volume(data, shape))

    def slices(shape: tuple[int, ...], *syntax: str) -> Callable[[Path], Path]:
        return lambda data: series(folder, volume(data, shape), *syntax)

    few = (20, 512, 512)
    return [
        entry(".nii.gz, 30 million voxels", "nibabel", 1.3, file("scan.nii.gz")),
        entry("DICOM series, 120 × 500²", "SimpleITK", 1, slices(SHAPE)),
        entry("DICOM series, 200 × 128²", "SimpleITK", 1, slices((200, 128, 128))),
        entry("DICOM series, JPEG Lossless", "SimpleITK", 1, slices(few, uid.JPEGLosslessSV1)),
        entry("DICOM series, JPEG-LS", "SimpleITK", 1, slices(few, uid.JPEGLSLossless)),
        entry("DICOM series, JPEG 2000", "SimpleITK", 1, slices(few, uid.JPEG2000Lossless)),
        entry("NRRD, compressed", "SimpleITK", 1, file("packed.nrrd")),
        entry("MetaImage, compressed", "SimpleITK", 1, file("packed.mha")),
        entry("MRC", "SimpleITK", 1, file("scan.mrc")),
        entry("TIFF stack", "tifffile", 0.8, file("scan.tif")),
        entry("NRRD, compressed", "pynrrd", 1.3, file("packed.nrrd")),
        entry(".mrc.gz", "mrcfile", 1.3, file("scan.mrc.gz", few)),
        entry("MGZ", "nibabel", 1 / 1.2, file("scan.mgz", few)),
        entry("OME-Zarr", "zarr", 1 / 1.2, file("a.zarr")),
        entry("CZI", "pylibCZIrw", 1 / 1.2, file("a.czi")),
        entry("ND2", "nd2", 1 / 1.2, file("a.nd2")),
        entry("LIF", "liffile", 1 / 1.2, file("a.lif")),
    ]


def measure_memory(options: Namespace, folder: Path, voxels: np.ndarray) -> None:
    nifti = saved(folder, "scan.nii.gz", voxels)
    scans = {
        ".nii.gz": [nifti],
        ".nii.gz with a mask": [nifti, saved(folder, "mask.nii.gz", np.uint8(voxels > 500))],
        "DICOM series": [series(folder, voxels)],
    }
    for name, paths in scans.items():
        peak = int(subprocess.check_output([sys.executable, "-c", PEAK, *paths])) / voxels.size
        options.results.add(f"peak from {name} to an H0 curve", f"{peak:.1f} bytes a voxel")


def run(options: Namespace) -> None:
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
    with tempfile.TemporaryDirectory() as folder:
        run_races(entries(Path(folder)), options)
        if sys.platform == "linux" and options.only in "Peak bytes a voxel":
            measure_memory(options, Path(folder), volume(options.data))
