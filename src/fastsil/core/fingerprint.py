"""Digests that change whenever a value or a function does."""

import dis
import functools
import hashlib
import pickle
import sys
import types
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastsil.core import released

KEY_BYTES = 16


def fingerprint(value: Any) -> bytes:
    """Digest a value by its contents, and a function by its code and all that the code names."""
    digest = hashlib.sha256()
    _Describer(types.SimpleNamespace(write=digest.update)).dump(value)
    return digest.digest()[:KEY_BYTES]


def array_key(array: NDArray[Any]) -> bytes:
    digest = hashlib.sha256(
        f"{array.dtype.descr if array.dtype.names else array.dtype.str}".encode()
    )
    digest.update(str(array.shape).encode())
    digest.update(np.ascontiguousarray(array).data)
    return digest.digest()[:KEY_BYTES]


class _Describer(pickle.Pickler):
    """Pickle's walk over an object, with contents wherever it would write a mere reference.

    The bytes are only ever hashed.
    """

    def __init__(self, file: Any) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # no memo: whether equal parts are one object must not matter
        self.functions: list[types.FunctionType] = []

    def reducer_override(self, value: Any) -> Any:
        if getattr(type(value), "__getstate__", None) is released.get_state:
            # Neither the state's version counts nor a later field that is unset, so old keys hold.
            unset = released.unset_additions(value)
            state = {name: each for name, each in vars(value).items() if name not in unset}
            return *value.__reduce_ex__(5)[:2], state or None
        contents = self._contents(value)
        return NotImplemented if contents is None else (tuple, (contents,))

    def _contents(self, value: Any) -> list[Any] | None:
        if isinstance(value, type):
            home = (
                released.CLASSES[value.__name__][0]
                if released.is_released(value)
                else value.__module__
            )
            return None if value is tuple else ["class", home, value.__qualname__]
        if isinstance(value, np.ndarray):
            if type(value) is not np.ndarray and np.ma.isMaskedArray(value):
                return ["masked", np.asarray(value), np.ma.getmaskarray(value)]
            return ["array", value.tolist() if value.dtype.hasobject else array_key(value)]
        if isinstance(value, types.ModuleType):
            return ["module", value.__name__]
        if isinstance(value, types.CodeType):
            constants = [
                sorted(map(repr, c)) if type(c) is frozenset else c for c in value.co_consts
            ]
            arguments = value.co_varnames[: value.co_argcount]
            return [value.co_code, value.co_exceptiontable, constants, value.co_names, arguments]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if type(value).__module__.startswith("numba."):
            function = getattr(getattr(value, "_dispatcher", value), "py_func", None)
            return None if function is None else ["numba", function]
        if hasattr(value, "__array__") and hasattr(value, "shape"):  # Zarr pickles as its address
            return [type(value), np.asanyarray(value), list(getattr(value, "columns", ()))]
        return None

    def _function(self, function: types.FunctionType) -> list[Any]:
        package = (function.__module__ or "").partition(".")[0]
        named = "<" not in function.__qualname__
        if named and (package in sys.stdlib_module_names or package in ("numpy", "fastsil")):
            return ["library", function.__module__, function.__qualname__]
        if function in self.functions:
            return ["again", self.functions.index(function)]
        self.functions.append(function)
        loaded, names = _names(function.__code__)
        scope = function.__globals__
        used = [(name, scope[name]) for name in loaded if name in scope]
        used += [("cell", cell.cell_contents) for cell in function.__closure__ or ()]
        modules: list[types.ModuleType] = []
        for _, value in used:  # grows, to reach settings such as config.weights.SCALE
            if isinstance(value, types.ModuleType) and value not in modules:
                modules.append(value)
                if value.__name__.partition(".")[0] not in {"numpy", *sys.stdlib_module_names}:
                    used += [(name, vars(value)[name]) for name in names if name in vars(value)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, used]


@functools.lru_cache(maxsize=256)
def _names(code: types.CodeType) -> tuple[list[str], list[str]]:
    """Return the globals that the code loads, and all the names in it, with attributes too."""
    steps = dis.get_instructions(code)
    loaded = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            inner_loaded, inner_names = _names(constant)
            loaded += inner_loaded
            names += inner_names
    return sorted(set(loaded)), sorted(set(names))
