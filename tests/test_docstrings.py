"""The docstrings' examples run.

They are found in the source, since doctest's own search misses a class that names the package as
its module, as every public one does.
"""

import ast
import doctest
from pathlib import Path

import pytest

import fastsil
import tate


def examples():
    for package in fastsil, tate:
        for path in sorted(Path(package.__file__).parent.rglob("*.py")):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                named = isinstance(node, ast.ClassDef | ast.FunctionDef)
                if named and ">>>" in (text := ast.get_docstring(node) or ""):
                    module = path.relative_to(Path(package.__file__).parents[1]).with_suffix("")
                    yield pytest.param(module, text, id=f"{module.as_posix()}:{node.name}")


@pytest.mark.parametrize(("module", "text"), list(examples()))
def test_example(module, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = vars(__import__(".".join(module.parts), fromlist=["*"]))
    test = doctest.DocTestParser().get_doctest(text, scope, str(module), None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed
