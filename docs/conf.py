"""Settings of the manual's site, which `make docs` builds with no network."""

import sys
from pathlib import Path

import fastsil

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = html_title = "fastsil and tate"
release = fastsil.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "examples", "reference"]

myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_google_docstring = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_show_copyright = html_copy_source = False
suppress_warnings = ["ref.python"]  # a word in a docstring's type, such as grid, is no link
