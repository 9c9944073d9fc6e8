"""Compile every Cython kernel. FASTSIL_CHECKED=1 adds bounds checks and AddressSanitizer."""

import os
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

if sys.byteorder != "little":
    sys.exit("fastsil needs a little-endian processor: its kernels read words of bits as bytes")

CHECKED = os.environ.get("FASTSIL_CHECKED") == "1"

# Cython's support for memory views takes longer to compile than most kernels, so they share it.
SHARED = "fastsil._cython"

# No fused multiply-add, so that every machine and vector path rounds alike.
compile_args = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
link_args = []
if CHECKED:
    link_args = ["-fsanitize=address"]
    compile_args += ["-O1", "-g1", "-DFASTSIL_CHECKED", *link_args]

# A kernel named *_avx2 is built for x86-64 alone, and is imported only where it can run.
X86_64 = sysconfig.get_platform().endswith(("x86_64", "amd64"))
avx2_args = ["/arch:AVX2"] if sys.platform == "win32" else ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]


def headers(source):
    """The C headers in a kernel's folder, and in the one above it."""
    return [header for folder in source.parents[:2] for header in folder.glob("*.h")]


def lighter(level):
    """Less optimisation, which halves the time to compile what is seldom the bottleneck."""
    return [] if sys.platform == "win32" or CHECKED else [level]


def own_args(source):
    if source.stem.endswith("_avx2"):
        return avx2_args
    return lighter("-O2") * (X86_64 and source.stem == "_portable")  # for processors before 2013


def kernel(source):
    return Extension(
        ".".join(source.relative_to("src").with_suffix("").parts),
        [source.as_posix()],
        include_dirs=sorted({header.parent.as_posix() for header in headers(source)}),
        depends=[header.as_posix() for header in headers(source)],
        extra_compile_args=compile_args + own_args(source),
        extra_link_args=link_args,
    )


def extensions():
    """Every kernel, the longest to compile first, so that the cores finish together."""
    sources = sorted(Path("src").rglob("*.pyx"))
    kernels = [kernel(each) for each in sources if X86_64 or not each.stem.endswith("_avx2")]
    shared = Extension(
        SHARED,
        [f"{SHARED.replace('.', '/')}.c"],
        extra_compile_args=compile_args + lighter("-O1"),
        extra_link_args=link_args,
    )
    modules = cythonize(
        [shared, *kernels],
        shared_utility_qualified_name=SHARED,
        nthreads=os.cpu_count() if sys.platform == "linux" else 0,  # elsewhere they rerun setup.py
        build_dir="build/checked" if CHECKED else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "show_performance_hints": False,
        },
    )
    return sorted(modules, key=lambda module: -os.path.getsize(module.sources[0]))


if __name__ == "__main__":
    setup(ext_modules=extensions(), options={"build_ext": {"parallel": os.cpu_count()}})
