"""A fit with default threads over one with a single thread, idle and busy."""

import os
import subprocess
import sys

FIT = """
import sys, time, warnings, extreme_sklearn
warnings.simplefilter("ignore")
X, y = extreme_sklearn.datasets.load_fulda(return_X_y=True)
model, times = getattr(extreme_sklearn, sys.argv[1])(), []
for _ in range(5):
    start = time.perf_counter()
    model.fit(X, y)
    times.append(time.perf_counter() - start)
print(sorted(times)[2])
"""
LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def seconds(name, n_processes, limits):
    """Return the mean time of so many fits that run at once."""
    environment = {k: v for k, v in os.environ.items() if k not in LIMITS} | limits
    command = [sys.executable, "-c", FIT, name]
    processes = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)
        for _ in range(n_processes)
    ]
    return sum(float(each.communicate()[0]) for each in processes) / n_processes


class DefaultThreads:
    """On the busy machine each core runs one such fit to the Fulda."""

    params = (
        [
            "ExtremeEnsembleRegressor",
            "LinearQuantileRegressor",
            "LocalKernelRegressor",
            "CSTRegressor",
            "GPDVGAMRegressor",
            "VineCNQRRegressor",
            "GPCCRegressor",
            "ExtremeTailRegressor",
        ],
        ["idle", "busy"],
    )
    param_names = ["regressor", "machine"]
    timeout = 900
    unit = "ratio"

    def track_time_over_one_thread(self, name, machine):
        count = os.cpu_count() if machine == "busy" else 1
        return seconds(name, count, {}) / seconds(
            name, count, dict.fromkeys(LIMITS, "1")
        )
