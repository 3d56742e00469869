"""Sphinx settings; run ``make doc``."""

import importlib
import warnings
from pathlib import Path
from typing import Any

from matplotlib.sphinxext.plot_directive import PlotDirective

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
# The tutorials meet this warning, and explain it.
warnings.simplefilter("ignore", extreme_sklearn.exceptions.ExtrapolationWarning)
templates_path = ["_templates"]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "download_all_examples": False,
    "within_subsection_order": "FileNameSortKey",
}

#: The API by task. A name is listed once; "module.*" stands for the rest of a module.
TASKS = {
    "Forecast extreme quantiles": """
        ExtremeEnsembleRegressor LinearQuantileRegressor GPDVGAMRegressor
        ExtremeTailRegressor LocalKernelRegressor CSTRegressor VineCNQRRegressor
        VineCopulaRegressor GPCCRegressor MarginalQuantileRegressor""",
    "Wrap a regressor, or reach through wrappers": """
        BootstrapQuantileRegressor HurdleRegressor predict_quantiles
        predict_distribution""",
    "Find the 100-year event": """
        ReturnLevelEstimator GEVRegressor tails.block_maxima tails.decluster
        tails.extremal_index tails.BlockMaxima tails.Clusters""",
    "Backtest value at risk and shortfall": """
        metrics.backtest_quantile metrics.backtest_shortfall metrics.shortfall_loss
        metrics.QuantileBacktest metrics.ShortfallBacktest""",
    "Score forecasts": "metrics.*",
    "Compare models": "model_selection.*",
    "Plot": "plotting.*",
    "Filter volatility and seasons": "preprocessing.*",
    "Model dependence": "AngularVGAM VineCopulaClassifier copulas.*",
    "Write and test additive terms": "vgam.*",
    "Fit the tail of one sample": "tails.*",
    "Load or simulate data": "datasets.*",
    "Catch warnings": "exceptions.*",
    "Add a method": "base.*",
}


def names_of(entry: str) -> list[str]:
    """Expand an entry of `TASKS`: functions first, and no name that the root has."""
    if not entry.endswith(".*"):
        return [entry]
    module = importlib.import_module(f"extreme_sklearn.{entry[:-2]}")
    own = sorted(set(module.__all__) - set(extreme_sklearn.__all__), key=str.swapcase)
    return [entry[:-1] + name for name in own if callable(getattr(module, name))]


def write_api_page() -> None:
    """List every public name once, and fail if the root has one without a task."""
    lines, seen = ["API", "===", "", ".. currentmodule:: extreme_sklearn"], set()
    for task, entries in TASKS.items():
        names = [n for each in entries.split() for n in names_of(each) if n not in seen]
        seen.update(names)
        lines += ["", task, "-" * len(task), "", ".. autosummary::", "   :toctree: ."]
        lines += ["   :template: page.rst", "   :nosignatures:", ""]
        lines += [f"   ~{name}" for name in names]
    root = {n for n in extreme_sklearn.__all__ if callable(getattr(extreme_sklearn, n))}
    if missing := root - seen:
        raise ValueError(f"{sorted(missing)} are not in the API; add them to TASKS.")
    page = Path(__file__).parent / "generated" / "api.rst"
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(lines) + "\n")


def skip_inherited(app: Any, what: str, name: str, member: Any, *rest: Any) -> Any:
    """Leave out scikit-learn's own methods, whose links point into its manual."""
    is_foreign = str(getattr(member, "__module__", "")).startswith("sklearn")
    return is_foreign or name.endswith("_request") or None


class NumberedPlot(PlotDirective):
    """Numbers a page's pictures: in Markdown, each would overwrite the one before."""

    def run(self) -> Any:
        """Name the files after the page and the plot's place in it, and draw."""
        env = self.state.document.settings.env
        name = f"{env.docname.replace('/', '-')}-{env.new_serialno('plot') + 1}"
        self.options.setdefault("filename-prefix", name)
        return super().run()


def setup(app: Any) -> None:
    """Write the API page, filter its members, and number the pictures."""
    write_api_page()
    app.add_directive("plot", NumberedPlot, override=True)
    app.connect("autodoc-skip-member", skip_inherited)
