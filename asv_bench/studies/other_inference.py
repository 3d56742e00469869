"""Coverage and size of the intervals and tests that no other study simulates."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.signal import lfilter

import extreme_sklearn as es
from extreme_sklearn import metrics, plotting


def covers(low, truth, high):
    return np.mean((low <= truth) & (truth <= high))


def autoregression(rng, size):
    return lfilter([0.6], [1, -0.8], rng.normal(size=size + 50))[50:]


def linear_slope(draw):
    def sample(rng):
        x, noise = draw(rng, 2000), draw(rng, 2000)
        model = es.LinearQuantileRegressor(levels=[0.5, 0.9], extrapolation=None)
        model.fit(x[:, None], x + noise)
        return np.mean(np.abs(model.coef_ - 1) < stats.norm.ppf(0.95) * model.coef_se_)

    return sample


def gev_level(rng):
    law = stats.genextreme(-0.1, 10)
    model = es.GEVRegressor().fit(np.zeros((60, 1)), law.rvs(60, random_state=rng))
    low, high = model.predict_confidence_intervals([[0]], [0.9, 0.99], 0.9)[0].T
    return covers(low, law.ppf([0.9, 0.99]), high)


def threshold_band(display, y, truth):
    shown = display.from_sample(y, ax=plt.gca())
    plt.cla()
    return covers(shown.lower, truth(shown.thresholds), shown.upper)


def pareto(rng):
    return rng.random(2000) ** -0.2


def summary_rejects(rng):
    X = rng.random((1500, 2))
    y = X[:, 0] + rng.pareto(5, 1500)
    terms = es.GPDVGAMRegressor().fit(X, y).summary().partition("Additive terms")[2]
    rows = [line.split() for line in terms.split("\n")]
    return np.mean([float(row[-1]) < 0.05 for row in rows if "x1" in "".join(row[:-2])])


def backtest_rejects(n_rows):
    def sample(rng):
        y, level = rng.normal(size=n_rows), np.full(n_rows, stats.norm.ppf(0.99))
        return metrics.backtest_quantile(y, level, 0.99).pvalue < 0.05

    return sample


def shortfall_rejects(rng):
    y, level = rng.exponential(size=1000), np.full(1000, -np.log(0.025))
    return metrics.backtest_shortfall(y, level, level + 1, 0.975).pvalue < 0.05


def paired_test_rejects(rng):
    first, second = autoregression(rng, 1000), autoregression(rng, 1000)
    return metrics.diebold_mariano_test(first, second, lags="auto").pvalue < 0.05


CHECKS = {
    "90%: linear slope": (400, linear_slope(lambda rng, n: rng.normal(size=n))),
    "90%: linear slope in a series": (400, linear_slope(autoregression)),
    "90%: GEV level from 60 maxima": (300, gev_level),
    "95%: Hill plot": (
        150,
        lambda rng: threshold_band(plotting.HillDisplay, pareto(rng), lambda u: 0.2),
    ),
    "95%: mean excess plot": (
        150,
        lambda rng: threshold_band(
            plotting.MeanExcessDisplay, pareto(rng), lambda u: u / 4
        ),
    ),
    "95%: threshold stability plot": (
        150,
        lambda rng: threshold_band(
            plotting.ThresholdStabilityDisplay, pareto(rng), lambda u: 0.2
        ),
    ),
    "5%: a term in the additive summary": (200, summary_rejects),
    "5%: quantile backtest, 250 rows": (1000, backtest_rejects(250)),
    "5%: quantile backtest, 2,500 rows": (1000, backtest_rejects(2500)),
    "5%: shortfall backtest": (1000, shortfall_rejects),
    "5%: Diebold-Mariano test in a series": (1000, paired_test_rejects),
}

if __name__ == "__main__":
    plt.switch_backend("agg")
    warnings.simplefilter("ignore", es.exceptions.TailWarning)
    for name, (count, sample) in CHECKS.items():
        rate = np.mean([sample(np.random.default_rng(seed)) for seed in range(count)])
        print(f"{name:38} {rate:6.1%} of {count}", flush=True)
