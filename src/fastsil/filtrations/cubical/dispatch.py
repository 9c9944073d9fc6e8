"""The build of the kernel that suits this processor. FASTSIL_PORTABLE=1 forces the plain one."""

import importlib
import importlib.util
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from fastsil.filtrations.cubical import _portable

PACKAGE = "fastsil.filtrations.cubical"


class Kernel(NamedTuple):
    name: str
    BarList: Callable[[], Any]
    Task: Callable[..., Any]
    Strip: Callable[[], Any]
    Sweep: Callable[..., Any]
    euler_steps: Callable[..., None]
    find_loops: Callable[..., Any]


def usable_builds() -> list[str]:
    """Name the builds that run here, the fastest last."""
    built = importlib.util.find_spec(f"{PACKAGE}._avx2")
    return ["portable", "avx2"] if built and _portable.avx2_supported() else ["portable"]


def load(name: str) -> Kernel:
    sweeps, loops = (importlib.import_module(f"{PACKAGE}{sub}._{name}") for sub in ("", ".loops"))
    classes = sweeps.BarList, sweeps.Task, sweeps.Strip, sweeps.Sweep
    return Kernel(name, *classes, sweeps.euler_steps, loops.find_loops)


kernel = load("portable" if os.environ.get("FASTSIL_PORTABLE") == "1" else usable_builds()[-1])
