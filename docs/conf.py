"""Sphinx's settings. The Python and command references are written afresh at each build."""

import sys
import warnings
from pathlib import Path

from typer.main import get_command

import overstory as ov
from overstory.cli import app

sys.path.insert(0, str(Path(__file__).parent))
from public import NAMES

HERE = Path(__file__).parent

project, release, author = "Overstory", ov.__version__, "The Overstory authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build"]
smartquotes = False
myst_heading_anchors = 3
highlight_language = "none"
default_role = "literal"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = f"Overstory {release}"
html_show_copyright = html_show_sourcelink = False
html_theme_options = {
    "header_links_before_dropdown": 7,
    "show_toc_level": 2,
    # The guides and the papers' table need the width more than a list of their headings.
    "secondary_sidebar_items": {"*": ["page-toc"], "*/*": [], "papers": []},
}
html_static_path, html_css_files = ["static"], ["site.css"]
html_sidebars = {"benchmarks": [], "upgrading": []}

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "show_signature": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
}
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"


def _page(name: str, title: str, body: str) -> None:
    text = f"{title}\n{'=' * len(title)}\n\n{body}"
    (HERE / "generated" / f"{name}.rst").write_text(text, "utf-8")


def _write_python_reference() -> None:
    for name, methods in NAMES.items():
        prefix, _, short_name = name.rpartition(".")
        module = f"overstory.{prefix}" if prefix else "overstory"
        body = f".. currentmodule:: {module}\n\n"
        body += f".. auto{'class' if short_name[0].isupper() else 'function'}:: {short_name}\n\n"
        body += "".join(f"   .. automethod:: {method}\n" for method in methods)
        _page(name, f"ov.{name}", body)
    entries = "".join(f"   {name}\n" for name in NAMES)
    _page("index", "Every name", f".. toctree::\n   :maxdepth: 1\n\n{entries}")


def _write_command_reference() -> None:
    body = ""
    for name, command in get_command(app).commands.items():
        context = command.context_class(command, info_name=f"overstory {name}", terminal_width=88)
        lines = "".join(f"   {line}\n" for line in command.get_help(context).splitlines())
        body += f"overstory {name}\n{'-' * (10 + len(name))}\n\n::\n\n{lines}\n"
    _page("options", "Every option", body)


(HERE / "generated").mkdir(exist_ok=True)
_write_python_reference()
_write_command_reference()
