"""Sphinx's settings. `simlib.compendium.paper` copies this folder, adds the pages, and builds the site."""

import functools
import importlib

from docutils import nodes
from latex2mathml.converter import convert

import simlib
from simlib.compendium.paper._sources import address

project = "simlib"
release = simlib.__version__
extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.linkcode"]
exclude_patterns = ["files"]
nitpicky = True
smartquotes = False
default_role = "py:obj"

myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_heading_anchors = 3
suppress_warnings = ["myst.strikethrough"]  # which says only that LaTeX could not show it
nb_execution_mode = "off"

autodoc_typehints = "none"
autosummary_generate = False
numpydoc_show_class_members = False
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "simlib"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_extra_path = ["files"]
html_css_files = ["site.css"]
html_js_files = ["site.js"]
html_copy_source = False
html_show_copyright = False
html_sidebars = {"*": [], "guides/*": [], "source/*": []}  # wide tables, figures and code need the room
html_theme_options = {
    "back_to_top_button": False,  # on a phone it covers the sliders
    "secondary_sidebar_items": {"**": ["page-toc"], "claims": []},
    "show_toc_level": 2,
}


def linkcode_resolve(domain, info):
    found = address(
        functools.reduce(getattr, info["fullname"].split("."), importlib.import_module(info["module"]))
    )
    return found and f"../{found}"


def write_mathml(display, translator, node):
    """Browsers draw MathML themselves, where MathJax would have to be fetched from a network."""
    mathml = convert(node.astext(), display=display)
    translator.body.append(f'<div class="equation">{mathml}</div>' if display == "block" else mathml)
    raise nodes.SkipNode


def leave_as_code(app, environment, node, text):
    """A name in backticks is a link if it is public, and otherwise, as a parameter is, plain code."""
    if node["reftype"] == "obj" and not node["reftarget"].startswith("simlib."):
        return text


def hide_signature(app, kind, name, value, options, signature, annotation):
    """Users never make a result themselves, so its constructor is no part of the reference."""
    if kind == "class" and "Parameters\n" not in value.__doc__:
        return "", None


def setup(app):
    app.connect("missing-reference", leave_as_code)
    app.connect("autodoc-process-signature", hide_signature)
    inline, block = ((functools.partial(write_mathml, display), None) for display in ("inline", "block"))
    app.add_html_math_renderer("mathml", inline, block)
