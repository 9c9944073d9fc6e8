"""Formats that we do not read, each with a way to convert it."""

BIO_FORMATS = "export it as OME-TIFF with Fiji or Bio-Formats' bfconvert"
PICTURE = "save it as PNG or TIFF, as with ImageMagick"
NIFTI = "convert it to NIfTI with nibabel's nib-convert"
UNPACK = "unpack it first"
VIDEO = "save its frames as PNG, as with ffmpeg"
MESH = "turn it into a label volume, as with 3D Slicer, or save its vertices as points"
LFS_POINTER = b"version https://git-lfs"

# Name, suffixes, first bytes and remedy. A suffix counts before the bytes, which formats share.
FOREIGN: list[tuple[str, str, tuple[bytes, ...], str]] = [
    ("Olympus", ".oib .oif .oir .vsi", (), BIO_FORMATS),
    ("Imaris", ".ims", (), BIO_FORMATS),
    ("Gatan DigitalMicrograph", ".dm3 .dm4", (), BIO_FORMATS),
    ("Amira", ".am", (b"# AmiraMesh",), BIO_FORMATS),
    ("MINC", ".mnc .mnc.gz", (), NIFTI),
    ("AFNI", ".head .brik .brik.gz", (), NIFTI),
    ("Philips PAR/REC", ".par .rec", (), "convert it to NIfTI with dcm2niix"),
    ("MATLAB", ".mat", (b"MATLAB",), "load it with scipy.io.loadmat, and save the array as NPY"),
    ("HDF5", ".h5 .hdf5", (b"\x89HDF",), "load it with h5py, and save the array as NPY"),
    ("FITS", ".fits .fit", (b"SIMPLE  =",), "load it with astropy, and save the array as NPY"),
    ("NumPy NPZ", ".npz", (), "save one of its arrays as NPY"),
    ("VTK", ".vtk .vti", (b"# vtk",), "convert it to NRRD with 3D Slicer"),
    ("raw voxel", ".raw .zraw .vol", (), "name the MetaImage or NRRD header that describes it"),
    ("surface mesh", ".stl .obj", (), MESH),
    ("HEIF or AVIF", ".heic .heif .avif", (), PICTURE),
    ("JPEG 2000", ".jp2 .j2k", (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"), PICTURE),
    ("JPEG XL", ".jxl", (), PICTURE),
    ("Netpbm", ".pbm .pgm .ppm .pnm", (), PICTURE),
    ("OpenEXR", ".exr", (b"v/1\x01",), PICTURE),
    ("Photoshop", ".psd", (b"8BPS",), PICTURE),
    ("PDF", ".pdf", (b"%PDF",), PICTURE),
    ("SVG", ".svg", (b"<svg",), PICTURE),
    ("video", ".avi .mp4 .mov .mkv", (), VIDEO),
    ("ZIP", ".zip", (b"PK\x03\x04",), UNPACK),
    ("tar", ".tar .tgz .tar.gz .tar.xz", (), UNPACK),
    ("gzip", ".gz", (b"\x1f\x8b",), UNPACK),
]


def refusal(path: str, start: bytes) -> str:
    """Say why a file that no reader knows cannot be read."""
    if start.startswith(LFS_POINTER):
        return "it is only a Git LFS pointer; fetch the file with git lfs pull"
    by_suffix = [row for row in FOREIGN if path.lower().endswith(tuple(row[1].split()))]
    by_bytes = [row for row in FOREIGN if start.startswith(row[2])]
    if found := by_suffix or by_bytes:
        name, _, _, remedy = found[0]
        return f"{name} files are not read; {remedy}"
    return (
        "it is damaged, or not an image in one of the formats PNG, JPEG, TIFF, NPY, DICOM, NIfTI, "
        "MGH, NRRD, MetaImage, MRC, CZI, ND2, LIF, BMP, GIF and WebP; copy it again, or convert it"
    )
