"""The whole GPD VGAM against one Gaussian fit of R's mgcv::bam."""

from functools import partial

import numpy as np

from extreme_sklearn import GPDVGAMRegressor

from ._timing import best_time, peak_bytes, seconds_in_r


def four_smooths(n_rows, n_columns=4):
    rng = np.random.default_rng(0)
    a, b, c, d, *_ = X = rng.random((n_columns, n_rows))
    centre = np.sin(2 * np.pi * a) + 2 * b**2 + np.cos(3 * c) + d
    return X.T.copy(), centre + np.exp(a * (1 - a) + b / 2) * rng.standard_t(4, n_rows)


class FourSmooths:
    timeout = 600

    def track_share_of_bam_time(self):
        X, y = four_smooths(100_000)
        formula = "y ~ " + " + ".join(
            f"s(X{k}, bs = 'ps', k = 10)" for k in range(1, 5)
        )
        call = f"coef(bam({formula}, data = data.frame(X, y), discrete = TRUE))"
        theirs = seconds_in_r("mgcv", call, X=X, y=y)[0]
        return best_time(lambda: GPDVGAMRegressor().fit(X, y)) / theirs

    def track_gigabytes_for_a_million_rows(self):
        X, y = four_smooths(1_000_000)
        return peak_bytes(lambda: GPDVGAMRegressor().fit(X, y)) / 1e9


class TenTimesTheData:
    """The cost of the second shape over that of the first."""

    timeout = 600
    params = (
        [
            ((10_000, 4), (100_000, 4)),
            ((100_000, 4), (1_000_000, 4)),
            ((10_000, 4), (10_000, 40)),
            ((100_000, 4), (100_000, 40)),
        ],
    )
    param_names = ("shapes",)

    def ratio(self, measure, shapes):
        small, large = (
            measure(partial(GPDVGAMRegressor().fit, *four_smooths(*shape)))
            for shape in shapes
        )
        return large / small

    def track_time(self, shapes):
        return self.ratio(best_time, shapes)

    def track_memory(self, shapes):
        return self.ratio(peak_bytes, shapes)
