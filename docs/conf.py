"""The manual as a site: sphinx-build -W docs build/site"""

from pygments.lexers import TextLexer
from sphinx.application import Sphinx

import srcmodel

project = "srcmodel"
release = srcmodel.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]

myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
numpydoc_show_class_members = False

html_theme = "furo"
html_title = "srcmodel"
html_copy_source = False


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
