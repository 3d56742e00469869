"""Sphinx settings; run ``make doc``."""

import importlib
from pathlib import Path
from typing import Any

import extreme_sklearn

project, release = "extreme_sklearn", extreme_sklearn.__version__
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
html_theme, html_show_copyright = "furo", False
default_role = "literal"
myst_heading_anchors = 3
myst_enable_extensions = ["amsmath", "dollarmath"]
plot_formats = [("png", 110)]
plot_html_show_formats = plot_html_show_source_link = False
plot_rcparams = {"figure.figsize": (7, 3.8), "figure.constrained_layout.use": True}
plot_apply_rcparams = True
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,tuple,BaseException",
}
numpydoc_show_class_members = False
templates_path = ["_templates"]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "download_all_examples": False,
}

MODULES = [
    "",
    ".metrics",
    ".model_selection",
    ".preprocessing",
    ".plotting",
    ".vgam",
    ".tails",
    ".copulas",
    ".datasets",
    ".exceptions",
    ".base",
]


def write_api_page() -> None:
    """List every public name once, under the first module that exports it."""
    lines, seen = ["API", "==="], set()
    for name in (f"extreme_sklearn{suffix}" for suffix in MODULES):
        module = importlib.import_module(name)
        own = [
            n for n in module.__all__ if callable(getattr(module, n)) and n not in seen
        ]
        seen.update(own)
        lines += ["", name, "-" * len(name), "", f".. currentmodule:: {name}", ""]
        lines += [
            ".. autosummary::",
            "   :toctree: .",
            "   :template: page.rst",
            "   :nosignatures:",
            "",
        ]
        lines += [f"   {each}" for each in own]
    page = Path(__file__).parent / "generated" / "api.rst"
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(lines) + "\n")


def skip_inherited(app: Any, what: str, name: str, member: Any, *rest: Any) -> Any:
    """Leave out scikit-learn's own methods, whose links point into its manual."""
    is_foreign = str(getattr(member, "__module__", "")).startswith("sklearn")
    return is_foreign or name.endswith("_request") or None


def setup(app: Any) -> None:
    """Write the API page, and filter its members."""
    write_api_page()
    app.connect("autodoc-skip-member", skip_inherited)
