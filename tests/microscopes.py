"""Microscopes' files, from an array of (part, slice, row, column) with voxels of `MICRONS`.

The parts are channels ("C"), time points ("T") or scenes ("R").
"""

import struct

import numpy as np
import zarr
from pylibCZIrw import czi

MICRONS = {"Z": 2.0, "Y": 0.5, "X": 0.5}
SPACING = (2e-3, 5e-4, 5e-4)


def write_zarr_image(path, array, axes, version=3, chunks="auto", scale=None, shift=None):
    kinds = {"C": {"type": "channel"}, "T": {"type": "time", "unit": "second"}}
    space = {"type": "space", "unit": "micrometer"}
    transforms = [{"type": "scale", "scale": scale or [MICRONS.get(axis, 1) for axis in axes]}]
    transforms += [{"type": "translation", "translation": shift}] if shift else []
    pyramid = {
        "axes": [{"name": axis.lower()} | kinds.get(axis, space) for axis in axes],
        "datasets": [{"path": "0", "coordinateTransformations": transforms}],
    }
    group = zarr_group(path, {"multiscales": [pyramid]}, version)
    group.create_array("0", data=array, chunks=chunks)
    return path


def zarr_group(path, fields, version=3):
    attributes = {"ome": fields | {"version": "0.5"}} if version == 3 else fields
    return zarr.create_group(path, attributes=attributes, zarr_format=version, overwrite=True)


def write_zarr(path, parts, kind="C"):
    if kind != "R":
        return write_zarr_image(path, parts, kind + "ZYX", chunks=(1, *parts.shape[1:]))
    zarr_group(path, {"well": {"images": [{"path": str(n)} for n in range(len(parts))]}}, 2)
    for number, part in enumerate(parts):
        write_zarr_image(path / str(number), part, "ZYX", version=2)
    return path


def write_czi(path, parts, kind="C", **options):
    with czi.create_czi(str(path), exist_ok=True, **options) as file:
        for number, part in enumerate(parts):
            for z, pixels in enumerate(part):
                where = {"plane": {"Z": z, kind: number}}
                if kind == "R":
                    where = {"plane": {"Z": z}, "scene": number, "location": (2 * number, -3)}
                file.write(np.atleast_3d(pixels), **where)
        file.write_metadata(**{f"scale_{a.lower()}": n * 1e-6 for a, n in MICRONS.items()})
    return path


def write_lif(path, parts, kind="C"):
    """XML, and then a block for each image. As in Leica's stacks, channels vary within a slice."""
    arrays = list(parts) if kind == "R" else [parts.swapaxes(0, 1) if kind == "C" else parts]
    axes = {"R": "ZYX", "C": "ZCYX", "T": "TZYX"}[kind]
    elements, blocks = "", b""
    for number, array in enumerate(map(np.ascontiguousarray, arrays)):
        sides = dict(zip(axes, zip(array.shape, array.strides, strict=True), strict=True))
        n_channels, stride = sides.pop("C", (1, 0))
        channels = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="{8 * array.itemsize}" '
            'NameOfMeasuredQuantity="" Min="0" Max="1" Unit="" LUTName="Gray" IsLUTInverted="0" '
            f'BytesInc="{channel * stride}" BitInc="0"/>'
            for channel in range(n_channels)
        )
        dimensions = "".join(
            f'<DimensionDescription DimID="{" XYZT".index(axis)}" NumberOfElements="{n}" '
            f'Origin="0" Length="{(n - 1) * MICRONS.get(axis, 1) * 1e-6}" Unit="m" '
            f'BytesInc="{step}" BitInc="0"/>'
            for axis, (n, step) in reversed(sides.items())
        )
        name = f"MemBlock_{number}"
        elements += (
            f'<Element Name="Series{number}"><Data><Image><ImageDescription><Channels>{channels}'
            f"</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription></Image></Data>"
            f'<Memory Size="{array.nbytes}" MemoryBlockID="{name}"/><Children/></Element>'
        )
        blocks += struct.pack("<IIBQBI", 112, 14 + 2 * len(name), 42, array.nbytes, 42, len(name))
        blocks += name.encode("utf-16-le") + array.tobytes()
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="all"><Data><Experiment/></Data>'
        f"<Children>{elements}</Children></Element></LMSDataContainerHeader>"
    )
    start = struct.pack("<IIBI", 112, 5 + 2 * len(xml), 42, len(xml))
    path.write_bytes(start + xml.encode("utf-16-le") + blocks)
    return path


def _nikon_value(name, value):
    key = bytes([len(name) + 1]) + (name + "\0").encode("utf-16-le")
    if not isinstance(value, dict):
        code, form = {bool: (1, "?"), int: (3, "<I"), float: (6, "<d")}[type(value)]
        return bytes([code]) + key + struct.pack(form, value)
    body = b"".join(_nikon_value(*item) for item in value.items())
    sizes = struct.pack("<IQ", len(value), 13 + len(key) + len(body))
    return b"\x0b" + key + sizes + body + bytes(8 * len(value))


def write_nd2(path, parts, kind="C", calibrated=True, n_taken=None, colour=False):
    """Named chunks, and then their map. A frame holds all channels, pixel by pixel."""
    frames = np.moveaxis(parts, 0, -1) if kind == "C" else parts.reshape(-1, *parts.shape[2:], 1)
    n, height, width, n_samples = frames.shape
    bits, n_channels = 8 * frames.itemsize, 1 if colour else n_samples
    loop = {"eType": 4, "uLoopPars": {"uiCount": parts.shape[1], "dZStep": MICRONS["Z"]}}
    if kind != "C":
        times = {"uiCount": len(parts), "dStart": 0.0, "dPeriod": 1.0, "dDuration": 9.0}
        loop = {"eType": 1, "uLoopPars": times, "ppNextLevelEx": {"i0": loop}}
    attributes = {"uiWidth": width, "uiWidthBytes": frames[0, 0].nbytes, "uiHeight": height}
    attributes |= {"uiComp": n_samples, "uiSequenceCount": n}
    attributes |= {"uiBpcInMemory": bits, "uiBpcSignificant": bits}
    plane = {"uiCompCount": n_samples // n_channels, "pFluorescentProbe": {"m_uiColor": 0}}
    planes = {f"a{c}": plane for c in range(n_channels)}
    picture = {"bCalibrated": calibrated, "dCalibration": MICRONS["X"] * calibrated}
    picture["sPicturePlanes"] = {"uiCount": n_channels, "sPlaneNew": planes}
    chunks = {
        "ImageAttributesLV!": _nikon_value("SLxImageAttributes", attributes),
        "ImageMetadataLV!": _nikon_value("SLxExperiment", loop),
        "ImageMetadataSeqLV|0!": _nikon_value("SLxPictureMetadata", picture),
    }
    for number, frame in enumerate(frames[:n_taken]):
        chunks[f"ImageDataSeq|{number}!"] = bytes(8) + frame.tobytes()

    def chunk(name, data, room=4072):
        start = struct.pack("<IIQ", 0x0ABECEDA, room, len(data))
        return start + name.encode().ljust(room, b"\0") + data

    with open(path, "wb") as file:
        file.write(chunk("ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32))
        index = b""
        for name, data in chunks.items():
            index += name.encode() + struct.pack("<QQ", file.tell(), len(data))
            file.write(chunk(name, data))
        index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", file.tell())
        file.write(chunk("ND2 FILEMAP SIGNATURE NAME 0001!", index, 32))
    return path


WRITERS = {"a.zarr": write_zarr, "a.czi": write_czi, "a.lif": write_lif, "a.nd2": write_nd2}
