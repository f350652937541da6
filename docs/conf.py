"""Builds the manual's site with Sphinx. The pages stay plain Markdown: whatever only a site needs is added here."""

import enum
import inspect
import re
from types import ModuleType
from typing import get_args

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation
from sphinx.writers.html5 import HTML5Translator

import rampcap
import rampcap.testing

project = html_title = "rampcap"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
source_suffix = {".md": "markdown"}
include_patterns = ["*.md"]
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "text"

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 90
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_show_search_summary = False  # a page that is opened as a file may not fetch the others
html_show_copyright = html_show_sphinx = html_copy_source = False

API_SECTIONS = ["Functions", "Studies and results", "Errors", "Contracts", "Data", "Tools for plugins"]
API_SECTIONS += ["Conformance suites"]
VALUES = {f"{kind}Array": f"A NumPy array of type {kind.lower()}." for kind in ("Bool", "Complex", "Float", "Int")}
VALUES["Quantity"] = f"What a source takes as input: one of {', '.join(map(repr, get_args(rampcap.Quantity)))}."
VALUES["hookimpl"] = "The decorator that marks a function as a plugin's implementation of the hook of its name."
"""The public names that cannot carry a docstring."""


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Each section of the index is a part of the navigation, with the pages of its table."""
    for title, text in re.findall(r"(?ms)^## (.+?)$(.*?)(?=^## |\Z)", source[0] if page == "index" else ""):
        entries = "\n".join(f"{name} <{path}>" for name, path in re.findall(r"(?m)^\| \[(.+?)\]\((.+?\.md)\)", text))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}\n```\n"


def api_entry(module: ModuleType, name: str) -> tuple[str, str]:
    """The section that a public name belongs in, and the directive that documents it."""
    own, path = getattr(module, name), f"{module.__name__}.{name}"
    layer = getattr(own, "__module__", "").partition("rampcap.")[2].partition(".")[0]
    if own is rampcap.Study:  # its constructor and most of its members are not public
        return "Studies and results", f".. autoclass:: {path}()\n   :members: as_written"
    if inspect.isclass(own):
        protocol = getattr(own, "_is_protocol", False)
        section = "Contracts" if protocol else "Data" if layer == "model" else "Studies and results"
        undocumented = "\n   :undoc-members:" * (protocol or issubclass(own, enum.Enum))
        return "Errors" if issubclass(own, Exception) else section, f".. autoclass:: {path}\n   :members:{undocumented}"
    if inspect.isfunction(own):
        sections = {"testing": "Conformance suites", "model": "Tools for plugins"}
        return sections.get(layer, "Functions"), f".. autofunction:: {path}"
    return "Tools for plugins", f".. py:data:: {path}\n\n   {VALUES[name]}"


def add_api(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "api":
        entries = [api_entry(module, name) for module in (rampcap, rampcap.testing) for name in sorted(module.__all__)]
        for title in API_SECTIONS:
            directives = "\n\n".join(directive for section, directive in entries if section == title)
            source[0] += f"\n## {title}\n\n```{{eval-rst}}\n{directives}\n```\n"


def escape_markup(app: Sphinx, kind: str, name: str, own: object, options: object, lines: list[str]) -> None:
    """Docstrings are prose with names in backticks, where |V| is a magnitude and τ* a symbol."""
    lines[:] = [re.sub(r"(`.*?`)|[|*]", lambda found: found[1] or "\\" + found[0], line) for line in lines]


def name_arrays(
    app: Sphinx, kind: str, name: str, own: object, options: object, *parts: str | None
) -> tuple[str | None, ...]:
    """A signature says FloatArray, and not the long type that it stands for."""
    for alias in (alias for alias in VALUES if alias.endswith("Array")):
        spelt = [stringify_annotation(getattr(rampcap, alias), mode) for mode in ("smart", "fully-qualified")]
        parts = tuple(part and re.sub("|".join(map(re.escape, spelt)), alias, part) for part in parts)
    return parts


def write_mathml(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so equations need no script."""
    block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if block else "inline")
    translator.body.append(f'<div class="math">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("source-read", add_api)
    app.connect("autodoc-process-docstring", escape_markup, priority=0)
    app.connect("autodoc-process-signature", name_arrays)
    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
