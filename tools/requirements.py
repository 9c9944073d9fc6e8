"""Print the requirements of pyproject.toml, with those of the extras named as arguments.

With --floors, each required dependency is pinned to the lowest version that is allowed.
"""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


def of_extras(names):
    for name in names:
        for requirement in PROJECT["optional-dependencies"][name.strip()]:
            own = re.fullmatch(rf"{PROJECT['name']}\[(.*)\]", requirement)
            yield from of_extras(own[1].split(",")) if own else [requirement]


if __name__ == "__main__":
    required = PROJECT["dependencies"]
    if "--floors" in sys.argv:
        required = [each.replace(">=", "==") for each in required]
    print(*required, *of_extras(name for name in sys.argv[1:] if name != "--floors"), sep="\n")
