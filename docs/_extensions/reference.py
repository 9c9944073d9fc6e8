"""Write the parts of the manual that the code already holds.

A line ``<!-- generated: NAME ARGUMENT -->`` is replaced by the lines that the function NAME yields.
"""

import inspect
import re
from importlib import import_module


def api(module):
    """Every public name of a module, from its docstrings."""
    package = import_module(module)
    yield f"```{{eval-rst}}\n.. py:module:: {module}"
    for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
        value = getattr(package, name)
        if inspect.isclass(value):
            yield f"\n.. autoclass:: {name}"
            yield from (f"   :{kind}members:" for kind in ("", "undoc-", "inherited-"))
        elif not inspect.ismodule(value):
            yield f"\n.. autofunction:: {name}"
    yield "```"


def flags():
    """A table for each group of the command's flags."""
    for group in import_module("tate.study.commands.flags").GROUPS:
        yield f"\n## {group.title[0].upper()}{group.title[1:]}\n"
        yield f"For {_commands(group.commands)}.\n\n| Flag | Meaning |\n|---|---|"
        for flag in group.flags:
            limits = [f"only for {_commands(flag.commands)}"] * bool(flag.commands)
            limits += [f"only with {' or '.join(flag.only)}"] * bool(flag.only)
            text = "; ".join([flag.description, *limits]).replace("*", "\\*").replace("%%", "%")
            text = re.sub(r"(?<![\w`])--[a-z-]+", r"`\g<0>`", text)
            yield "| " + " | ".join(c.replace("|", "\\|") for c in (f"`{flag.usage}`", text)) + " |"


def _commands(names):
    return ", ".join(f"`tate {name}`" for name in names)


def fill(app, name, source):
    def generated(match):
        return "\n".join(globals()[match[1]](*match[2].split()))

    source[0] = re.sub(r"<!-- generated: (\w+)(.*?) -->", generated, source[0])


def leave_out(app, what, name, value, skip, options):
    """List only the methods and properties that we wrote. A class's docstring has its fields."""
    home = getattr(getattr(value, "fget", value), "__module__", None) or ""
    return skip or home.partition(".")[0] not in ("fastsil", "tate")


def setup(app):
    app.connect("source-read", fill)
    app.connect("autodoc-skip-member", leave_out)
