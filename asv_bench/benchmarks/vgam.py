"""The whole GPD VGAM against one Gaussian fit of R's mgcv."""

import numpy as np

from extreme_sklearn import GPDVGAMRegressor

from ._timing import best_time, peak_bytes, seconds_in_r


def four_smooths(n_rows):
    rng = np.random.default_rng(0)
    a, b, c, d = X = rng.random((4, n_rows))
    centre = np.sin(2 * np.pi * a) + 2 * b**2 + np.cos(3 * c) + d
    return X.T.copy(), centre + np.exp(a * (1 - a) + b / 2) * rng.standard_t(4, n_rows)


class FourSmooths:
    timeout = 600

    def track_share_of_mgcv_time(self):
        X, y = four_smooths(100_000)
        formula = "y ~ " + " + ".join(
            f"s(X{k}, bs = 'ps', k = 10)" for k in range(1, 5)
        )
        call = f"coef(gam({formula}, data = data.frame(X, y), method = 'REML'))"
        theirs = seconds_in_r("mgcv", call, X=X, y=y)[0]
        return best_time(lambda: GPDVGAMRegressor().fit(X, y)) / theirs

    def track_gigabytes_for_a_million_rows(self):
        X, y = four_smooths(1_000_000)
        return peak_bytes(lambda: GPDVGAMRegressor().fit(X, y)) / 1e9
