"""How often next year passes the 0.99 forecast, with the day as the only predictor.

Each series has ten daily years of log-normal, autoregressive noise. A trend adds two
standard deviations of that noise over the ten years.
"""

import sys
import warnings

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import extreme_sklearn

NAMES = [
    "ExtremeEnsembleRegressor",
    "LinearQuantileRegressor",
    "LocalKernelRegressor",
    "CSTRegressor",
    "GPDVGAMRegressor",
    "VineCNQRRegressor",
    "GPCCRegressor",
]
NOISE = stats.lognorm(0.5)
DAYS, NEXT_YEAR = np.arange(3650.0), np.arange(3650.0, 4015, 7)
DESIGNS = [(rho, rise) for rise in (0, 2) for rho in (0.5, 0.9)]


def exceedance_rate(model, rho, rise, seed):
    shocks = np.random.default_rng(seed).normal(size=len(DAYS) + 500)
    noise = np.exp(0.5 * lfilter([(1 - rho**2) ** 0.5], [1, -rho], shocks)[500:])
    slope = rise * NOISE.std() / len(DAYS)
    model.fit(DAYS[:, None], slope * DAYS + noise)
    return NOISE.sf(model.predict(NEXT_YEAR[:, None]) - slope * NEXT_YEAR).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", extreme_sklearn.exceptions.TailWarning)
    n_samples = int(sys.argv[1]) if sys.argv[1:] else 10
    print(f"{'autocorrelation, trend':26}", *(f"{r}, {t}".rjust(7) for r, t in DESIGNS))
    for name in NAMES:
        model = getattr(extreme_sklearn, name)()
        rates = [
            np.mean(
                [exceedance_rate(model, *design, seed) for seed in range(n_samples)]
            )
            for design in DESIGNS
        ]
        print(f"{name:26}", *(f"{rate:7.1%}" for rate in rates), flush=True)
