"""Return levels from 40 daily years: errors against two textbook fits, and coverage.

The error is the root mean square over the samples. Its ratio is to the better of a GEV
by L-moments and a GPD of declustered peaks, in each design and at each period.
"""

import sys

import numpy as np
from scipy.stats import gmean

from extreme_sklearn import ReturnLevelEstimator

from _series_designs import (
    DAYS,
    DESIGNS,
    by_declustered_peaks,
    by_l_moments,
    true_levels,
)

PERIODS, N_YEARS, CONFIDENCE = [2, 10, 100], 40, 0.9


def study(design, n_samples):
    """Return the ratio of errors and the coverage, at each period."""
    truth, estimates, covered = true_levels(design, PERIODS), [], []
    for seed in range(n_samples):
        y = design(np.random.default_rng(seed), N_YEARS)
        model = ReturnLevelEstimator(obs_per_period=DAYS).fit(None, y)
        textbook = by_l_moments(y, PERIODS), by_declustered_peaks(y, PERIODS)
        estimates.append([model.predict_return_levels(PERIODS), *textbook])
        low, high = model.predict_confidence_intervals(PERIODS, None, CONFIDENCE).T
        covered.append((low <= truth) & (truth <= high))
    errors = np.sqrt(np.mean((np.array(estimates) - truth) ** 2, axis=0))
    return errors[0] / errors[1:].min(axis=0), np.mean(covered, axis=0)


def show(name, ratios, coverage):
    """Print one line of the table."""
    cells = [f"{ratio:6.2f}" for ratio in ratios] + [f"{c:6.0%}" for c in coverage]
    print(f"{name:18}", *cells, flush=True)


def main(n_samples=200):
    """Print each design, and the means over them."""
    print(f"{'':18}{'ratio of errors':>21}{f'{CONFIDENCE:.0%} intervals cover':>21}")
    print(f"{'years':18}", *(f"{period:6}" for period in 2 * PERIODS))
    results = []
    for design in DESIGNS:
        results.append(study(design, n_samples))
        show(design.__name__.replace("_", " "), *results[-1])
    ratios, coverage = np.swapaxes(results, 0, 1)
    show("all", gmean(ratios), coverage.mean(axis=0))
    print(f"Geometric mean ratio {gmean(ratios, axis=None):.3f}", end=", ")
    print(f"mean coverage {coverage.mean():.1%}, from {n_samples} samples a design")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
