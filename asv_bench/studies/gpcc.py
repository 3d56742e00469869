"""Gaussian process copulas on designs with a known truth, and on exchange rates."""

import numpy as np
from scipy import stats

from extreme_sklearn import GPCCRegressor
from extreme_sklearn.copulas import GPConditionalCopula, select_pair_copula
from extreme_sklearn.metrics import tail_levels, tail_loss

from _gp_designs import CORRELATIONS, against_the_franc, as_copula_data, normal_pairs
from _real_tasks import read, require_data

LEVELS = tail_levels()
STATIC = ["gaussian", "student", "clayton", "gumbel", "frank"]


def shortfalls(design, seed):
    """Return the log density lost to the truth, and ratios of the tail loss."""
    (X, y, _), (new, outcome, law) = (
        normal_pairs(design, n, seed + n) for n in (2000, 20_000)
    )
    density = (
        GPConditionalCopula()
        .fit(*as_copula_data(X, y))
        .score(*as_copula_data(new, outcome))
    )
    ours, static = (
        tail_loss(outcome, model.fit(X, y).predict_quantiles(new, LEVELS), LEVELS)
        for model in (GPCCRegressor(), GPCCRegressor(drivers=[1], min_gain=1e9))
    )
    best = np.mean(law.logpdf(outcome) - stats.norm.logpdf(outcome))
    return (
        best - density,
        ours / tail_loss(outcome, law.ppf(LEVELS[:, None]).T, LEVELS),
        ours / static,
    )


print("2,000 rows, ten samples: log density lost; loss over the truth's, and static's")
for design in CORRELATIONS:
    means = np.mean([shortfalls(design, seed) for seed in range(10)], axis=0)
    print(f"{design:>18}", *(f"{mean:.4f}" for mean in means), flush=True)

require_data()
rates = read("fx_usd_daily.csv.gz")
print("Mean log density against the franc: Student GP, and the best static copula")
for currency in ("aud", "cad"):
    days, U = against_the_franc(rates, currency)
    ours = GPConditionalCopula("student").fit(days, U).loo_score_
    static = select_pair_copula(*U.T, STATIC).logpdf(*U.T).mean()
    print(f"  {currency}: leave-one-out {ours:.3f}; static, in sample {static:.3f}")

    # Margins see the first 500 days. Each later day is forecast from the 500 before it.
    days, U = against_the_franc(rates, currency, 500)
    scores = []
    for day in range(500, len(U)):
        past, today = slice(day - 500, day), slice(day, day + 1)
        model = GPConditionalCopula("student").fit(days[past], U[past])
        static = select_pair_copula(*U[past].T, STATIC)
        scores.append([model.score(days[today], U[today]), static.logpdf(*U[day])])
    ours, static = np.mean(scores, axis=0)
    error = stats.sem(np.diff(scores)[:, 0])
    print(f"    next day {ours:.3f}; static {static:.3f}; error of the gap {error:.3f}")
