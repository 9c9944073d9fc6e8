"""Fuzz our PNG decoder, guided by coverage and under AddressSanitizer.

    python -m bench.fuzz_png OUT [--seconds 600]

It needs Linux, clang and atheris. It compiles the kernel into OUT with the sanitizer and coverage
counters, and runs for that many seconds of processor time. The decoder must raise ValueError or
give Pillow's pixels. An input that does neither is left in OUT, and the exit status is not 0.
"""

import argparse
import contextlib
import importlib.util
import io
import os
import struct
import subprocess
import sys
import sysconfig
import time
import zlib
from pathlib import Path

KERNEL = Path(__file__).parents[1] / "src/fastsil/readers/images/_png.pyx"
COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by samples a pixel
MOST_PIXELS = 2**18  # larger images only slow the search
LOOSE, FRAMED, FILLED = range(3)


def build(out: Path) -> None:
    """Compile as a release is compiled, without Cython's own bounds checks."""
    directives = "boundscheck=False,initializedcheck=False,wraparound=False,cdivision=True"
    cython = [sys.executable, "-m", "cython", "-3", "-X", directives]
    subprocess.run([*cython, KERNEL, "-o", out / "_png.c"], check=True)
    flags = ["-shared", "-fPIC", "-O1", "-g", "-fsanitize=address,fuzzer-no-link"]
    include = f"-I{sysconfig.get_path('include')}"
    subprocess.run(["clang", *flags, include, out / "_png.c", "-o", out / "_png.so"], check=True)


def chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def as_png(data: bytes) -> bytes:
    """Mutations would seldom pass the checksums, so most inputs are wrapped in valid ones."""
    mode, (width, height, kind), body = data[0] % 3, data[1:4], data[4:]
    if mode == LOOSE:
        return data[1:]
    n_samples, size, interlaced = kind % 4 + 1, kind // 4 % 2 + 1, kind // 8 % 2
    if mode == FILLED:  # as many bytes as the header asks for, with valid filter types
        passes = [(0, 0, 1, 1)]
        if interlaced:
            passes = sys.modules["fastsil.readers.images.png"].ADAM7
        body = filled(body or b"\0", width, height, n_samples * size, passes)
    header = struct.pack(">IIBBxxB", width, height, 8 * size, COLOUR_TYPES[n_samples], interlaced)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(body, 0)) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks


def filled(pattern: bytes, width: int, height: int, pixel_size: int, passes: list) -> bytes:
    parts = []
    for top, left, down, across in passes:
        n_rows, n_columns = len(range(top, height, down)), len(range(left, width, across))
        length = 1 + n_columns * pixel_size
        rows = bytearray((pattern * (n_rows * length // len(pattern) + 1))[: n_rows * length])
        rows[::length] = rows[::length].translate(bytes(byte % 5 for byte in range(256)))
        parts.append(rows if n_columns else b"")
    return b"".join(parts)


def fuzz(out: Path, seconds: float) -> None:
    import atheris
    import numpy as np
    from PIL import Image

    spec = importlib.util.spec_from_file_location("fastsil.readers.images._png", out / "_png.so")
    sys.modules[spec.name] = kernel = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(kernel)
    from fastsil.readers.images import pixels, png

    assert png.unfilter is kernel.unfilter
    pixels.MAX_VALUES = MOST_PIXELS
    for function in (png.decode, png._layout, png._image_data, png._inflate, png._samples):
        atheris.instrument_func(function)
    counts, deadline = {"tried": 0, "decoded": 0}, time.process_time() + seconds

    def try_one(data: bytes) -> None:
        if time.process_time() > deadline:
            print(f"No fault in {seconds:g} s of processor time: {counts}", flush=True)
            os._exit(0)
        counts["tried"] += 1
        with contextlib.suppress(ValueError):
            file = as_png(data.ljust(4, b"\0"))
            png.decode(file, None, [])
            ours = png.decode(file, 0, [])
            counts["decoded"] += 1
            if data[0] % 3 != LOOSE:  # Pillow is stricter about chunks that hold no pixels
                theirs = np.atleast_3d(Image.open(io.BytesIO(file)))[..., 0]
                assert np.array_equal(ours >> 8 * (ours.itemsize - theirs.itemsize), theirs)

    corpus = out / "corpus"
    corpus.mkdir(exist_ok=True)
    for kind in range(16):
        seed = bytes([FILLED, 5, 35, kind, *range(7)])
        (corpus / f"filled-{kind}").write_bytes(seed)
        (corpus / f"loose-{kind}").write_bytes(bytes([LOOSE]) + as_png(seed))
    # A whole file covers no more than its wrapped twin, and would be dropped with its chunks.
    flags = [f"-artifact_prefix={out}/", "-max_len=4096", "-keep_seed=1", "-len_control=0"]
    atheris.Setup([sys.argv[0], str(corpus), *flags], try_one)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.fuzz_png", description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    if "asan_with_fuzzer" in os.environ.get("LD_PRELOAD", ""):
        fuzz(options.out, options.seconds)
        return
    import atheris

    options.out.mkdir(parents=True, exist_ok=True)
    build(options.out)
    sanitized = {
        "LD_PRELOAD": f"{atheris.path()}/asan_with_fuzzer.so",
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",  # so that the sanitizer sees the ends of Python's buffers
    }
    command = [sys.executable, "-m", "bench.fuzz_png", *sys.argv[1:]]
    os.execve(sys.executable, command, os.environ | sanitized)


if __name__ == "__main__":
    main()
