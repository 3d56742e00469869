"""The tail loss of a million forecasts at ten levels."""

import numpy as np

from extreme_sklearn.metrics import tail_levels, tail_loss

from ._timing import best_time, peak_bytes


class TailLoss:
    params = ["C", "F"]
    param_names = ["order"]

    def setup(self, order):
        rng = np.random.default_rng(0)
        self.y = rng.exponential(size=1_000_000)
        self.y_pred = np.asarray(rng.exponential(size=(1_000_000, 10)), order=order)

    def loss(self, **options):
        return tail_loss(self.y, self.y_pred, tail_levels(), **options)

    def track_time_over_sum(self, order):
        return best_time(self.loss, 20) / best_time(self.y_pred.sum, 20)

    def track_peak_memory_over_forecasts(self, order):
        peaks = peak_bytes(self.loss), peak_bytes(lambda: self.loss(transform="log"))
        return max(peaks) / self.y_pred.nbytes

    track_time_over_sum.unit = track_peak_memory_over_forecasts.unit = "ratio"
