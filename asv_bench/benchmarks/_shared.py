"""The designs that the benchmarks share with the studies."""

import importlib
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2] / "asv_bench" / "studies"))
gp_designs = importlib.import_module("_gp_designs")
