"""Tests and docstring examples draw off screen, and leave no figure open."""

import os
from importlib.metadata import version

import matplotlib.pyplot as plt
import pytest

# The manual's examples are in its Markdown. Its Python files need Sphinx to import.
collect_ignore_glob = ["doc/*.py", "doc/_build", "doc/gallery", "doc/generated"]

plt.switch_backend("agg")
if version("scikit-learn").startswith("1.6."):
    # Its estimator checks do not import without this, if array-api-compat is present.
    os.environ["SCIPY_ARRAY_API"] = "1"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _keep_the_files_of_tutorials_out_of_the_repository(request, monkeypatch):
    if request.path.parent.name == "tutorials":
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(autouse=True)
def _allow_the_array_api_check(request, monkeypatch):
    """scikit-learn skips this check unless asked; it passes NumPy arrays only."""
    if "check_array_api" in request.node.name:
        monkeypatch.setenv("SCIPY_ARRAY_API", "1")
