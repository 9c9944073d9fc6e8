"""Run each page's Python blocks, and show what they print and draw beneath them.

A page's blocks share one namespace and one empty folder. A block that starts with ``# figure:``
only draws: the rest of that line is its caption, and its code is not shown. A block that fails,
or that warns, fails the build, unless it says ``# warns``; then its warnings are shown.
"""

import ast
import contextlib
import io
import tempfile
import warnings
from pathlib import Path

import matplotlib
from docutils import nodes
from matplotlib import pyplot
from matplotlib.figure import Figure
from sphinx.util import logging

HIDDEN = "# figure:"
LOG = logging.getLogger(__name__)


def run(code, namespace):
    """Return what a block prints, the figures that it makes, and its warnings."""
    printed, figures = io.StringIO(), []
    with contextlib.redirect_stdout(printed), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        for statement in ast.parse(code).body:
            if isinstance(statement, ast.Expr):
                value = eval(compile(ast.Expression(statement.value), "example", "eval"), namespace)
                figures += [value] * isinstance(value, Figure)
            else:
                exec(compile(ast.Module([statement], []), "example", "exec"), namespace)
    figures += map(pyplot.figure, pyplot.get_fignums())
    pyplot.close("all")
    said = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return printed.getvalue().strip("\n"), list(dict.fromkeys(figures)), said


def picture(app, figure, name, caption):
    """Save a figure beside the site's other build files, and return its node."""
    path = Path(app.doctreedir, "figures", f"{name}.png")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110, facecolor="white")
    titles = ", ".join(filter(None, (axes.get_title() for axes in figure.axes)))
    image = nodes.image(uri=f"/{path.as_posix()}", alt=caption or f"The example's figure. {titles}")
    return nodes.figure("", image, *[nodes.caption(text=caption)] * bool(caption))


def run_page(app, page):
    blocks = [
        each for each in page.findall(nodes.literal_block) if each.get("language") == "python"
    ]
    namespace, stem = {"__name__": "example"}, app.env.docname.replace("/", "-")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for number, block in enumerate(blocks):
            code = block.astext()
            try:
                printed, figures, said = run(code, namespace)
            except Exception as error:
                LOG.warning("the example fails: %r", error, location=block)
                return
            if bool(said) != ("# warns" in code):
                LOG.warning("the example's warnings are %s", said, location=block)
            hidden = code.startswith(HIDDEN)
            caption = code.partition("\n")[0].removeprefix(HIDDEN).strip() if hidden else ""
            text = "\n".join(filter(None, [*(f"Warning: {each}" for each in said), printed]))
            shown = [] if hidden else [block.deepcopy()]
            shown += [nodes.literal_block(text, text, language="none")] * bool(text)
            for place, figure in enumerate(figures):
                shown.append(picture(app, figure, f"{stem}-{number}-{place}", caption))
                page.set_id(shown[-1])
            block.replace_self(shown)


def setup(app):
    matplotlib.use("Agg")
    app.connect("doctree-read", run_page, priority=100)  # before Sphinx collects the images
