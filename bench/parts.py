"""The named parts of a benchmark are the modules of its ``parts`` package."""

import argparse
import importlib
import pkgutil
from collections.abc import Iterator
from types import ModuleType


def parse(parser: argparse.ArgumentParser, package: ModuleType) -> argparse.Namespace:
    names = [module.name for module in pkgutil.iter_modules(package.__path__)]
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; by default all")
    options = parser.parse_intermixed_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"there is no part {unknown.pop()!r}; the parts are {', '.join(names)}")
    options.parts = options.parts or names
    return options


def each(package: ModuleType, names: list[str]) -> Iterator[ModuleType]:
    for name in names:
        print(f"\n## {name}\n", flush=True)
        yield importlib.import_module(f"{package.__name__}.{name}")
