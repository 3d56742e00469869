"""How often the 90% bootstrap bands of the copula diagnostics hold the whole truth."""

import numpy as np

from extreme_sklearn.copulas import (
    PairCopula,
    conditional_dependence,
    quantile_dependence,
)

N_SAMPLES = 200
N_ROWS = 1000
GUMBEL = PairCopula("gumbel", [1.5])
INDEPENDENCE = PairCopula("independence")


def covers(curve, truth):
    return ((curve.lower <= truth) & (truth <= curve.upper)).all()


def constant(rng, measure, trend):
    """Use a copula that does not change, on margins that may shift with z."""
    z = rng.random(N_ROWS)
    x, y = GUMBEL.sample(N_ROWS, rng).T + trend * z
    curve = conditional_dependence(x, y, z, measure, n_resamples=500, random_state=rng)
    return covers(curve, getattr(GUMBEL.dependence_measures(), measure))


def rising(rng):
    """Use a Gaussian copula whose correlation rises from 0.2 to 0.6 with z."""
    z, (x, noise) = rng.random(N_ROWS), rng.normal(size=(2, N_ROWS))
    rho = 0.2 + 0.4 * z
    y = rho * x + np.sqrt(1 - rho**2) * noise
    curve = conditional_dependence(x, y, z, n_resamples=500, random_state=rng)
    return covers(curve, 6 / np.pi * np.arcsin((0.2 + 0.4 * curve.grid) / 2))


def by_quantile(rng, copula):
    x, y = copula.sample(N_ROWS, rng).T
    curve = quantile_dependence(x, y, n_resamples=500, random_state=rng)
    q, joint = curve.grid, copula.cdf(curve.grid, curve.grid)
    return covers(curve, np.where(q <= 0.5, joint / q, (1 - 2 * q + joint) / (1 - q)))


DESIGNS = {
    "Spearman, constant": lambda rng: constant(rng, "spearman", 0.0),
    "upper tail, constant, shifting margins": lambda rng: constant(
        rng, "upper_tail", 0.5
    ),
    "Spearman, rising": rising,
    "quantile dependence, Gumbel": lambda rng: by_quantile(rng, GUMBEL),
    "quantile dependence, independence": lambda rng: by_quantile(rng, INDEPENDENCE),
}

print(f"Coverage of whole curves at 90%; {N_ROWS} rows, {N_SAMPLES} samples")
for name, design in DESIGNS.items():
    hits = [design(np.random.default_rng(seed)) for seed in range(N_SAMPLES)]
    print(f"{name:>40} {np.mean(hits):6.1%}", flush=True)
