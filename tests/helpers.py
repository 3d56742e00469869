"""Independent references that several test modules use."""

import io
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog


def check_loss(residual, level):
    return residual * (level - (residual < 0))


def linear_program_loss(X, y, levels, weight=None, alpha=0.0):
    """Least mean check loss with slopes shared over `levels`, by HiGHS on the dual.

    `alpha` multiplies the L1 norm of the slopes on standardised X.
    """
    levels = np.atleast_1d(levels)
    weight = np.ones(len(y)) if weight is None else weight / weight.mean()
    centred = X - np.average(X, axis=0, weights=weight)
    spread = np.sqrt(np.average(centred**2, axis=0, weights=weight))
    varies = np.ptp(X, axis=0) > 0
    standard = centred[:, varies] / spread[varies]
    n, K, p = len(y), len(levels), standard.shape[1]

    intercepts = sparse.kron(sparse.eye(K), np.ones((1, n)))
    constraints = sparse.bmat(
        [[intercepts, None], [np.tile(standard.T, K), sparse.eye(p)]]
        if p
        else [[intercepts]]
    )
    upper = np.append(np.outer(levels, weight), np.full(p, alpha * n * K))
    lower = np.append(np.outer(levels - 1, weight), np.full(p, -alpha * n * K))
    result = linprog(
        -np.append(np.tile(y, K), np.zeros(p)),
        A_eq=constraints,
        b_eq=np.zeros(K + p),
        bounds=np.column_stack([lower, upper]),
        options={
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
        },
    )
    assert result.success, result.message
    return -result.fun / (n * K)


def run_r(package, code, **tables):
    """Run R code on the given arrays and return the numbers of its value."""
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"if (!suppressMessages(require({package}))) quit(status = 77)"]
        for name, table in tables.items():
            np.savetxt(Path(folder, name), table)
            lines.append(f"{name} <- drop(as.matrix(read.table('{name}')))")
        lines.append(f"cat(sprintf('%.17g', {{{code}}}))")
        Path(folder, "script.R").write_text("\n".join(lines))
        done = subprocess.run(
            ["Rscript", "script.R"], cwd=folder, capture_output=True, text=True
        )
    if done.returncode == 77:
        pytest.skip(f"the R package {package} is not installed")
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout))


def read_real_data(name):
    folder = os.environ.get("EXTREME_SKLEARN_DATA")
    if not folder:
        pytest.skip("EXTREME_SKLEARN_DATA does not name a folder of real data")
    return pd.read_csv(Path(folder, name))
