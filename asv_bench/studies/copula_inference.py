"""Coverage of every 90% interval, and size of every 5% test, of copulas and vines.

Words on the command line select the lines that contain them.
"""

import sys
import warnings
from functools import partial

import numpy as np
from scipy import stats

from extreme_sklearn import VineCNQRRegressor
from extreme_sklearn.copulas import (
    GPConditionalCopula,
    PairCopula,
    conditional_dependence,
    dependence_measures,
    dependence_standard_errors,
    fit_pair_copula,
    quantile_dependence,
    rosenblatt_test,
    uniform_scores,
    vuong_test,
)

N_ROWS, Z = 500, stats.norm.ppf(0.95)
GUMBEL, CLAYTON = PairCopula("gumbel", [1.5]), PairCopula("clayton", [3.0])
INDEPENDENCE = PairCopula("independence")
MEASURES = GUMBEL.dependence_measures()


def covers(curve, truth):
    return ((curve.lower <= truth) & (truth <= curve.upper)).all()


def normal_pairs(rho, rng):
    x, noise = rng.normal(size=(2, len(rho)))
    return np.column_stack([x, rho * x + np.sqrt(1 - rho**2) * noise])


def standard_errors(rng):
    x, y = GUMBEL.sample(N_ROWS, rng).T
    errors = dependence_standard_errors(x, y, n_resamples=60, random_state=rng)
    return np.abs(np.subtract(dependence_measures(x, y), MEASURES)) < Z * np.array(
        errors
    )


def constant(measure, trend, rng):
    """Use a copula that does not change, on margins that may shift with z."""
    z = rng.random(N_ROWS)
    x, y = GUMBEL.sample(N_ROWS, rng).T + trend * z
    curve = conditional_dependence(x, y, z, measure, n_resamples=100, random_state=rng)
    return covers(curve, getattr(MEASURES, measure))


def rising(rng):
    """Use a Gaussian copula whose correlation rises from 0.2 to 0.6 with z."""
    z = rng.random(N_ROWS)
    x, y = normal_pairs(0.2 + 0.4 * z, rng).T
    curve = conditional_dependence(x, y, z, n_resamples=100, random_state=rng)
    return covers(curve, 6 / np.pi * np.arcsin((0.2 + 0.4 * curve.grid) / 2))


def by_quantile(copula, difference, rng):
    x, y = copula.sample(N_ROWS, rng).T
    curve = quantile_dependence(
        x, y, difference=difference, n_resamples=200, random_state=rng
    )
    q = np.minimum(curve.grid, 1 - curve.grid)
    lower, upper = copula.cdf(q, q) / q, (2 * q - 1 + copula.cdf(1 - q, 1 - q)) / q
    return covers(
        curve,
        upper - lower if difference else np.where(curve.grid <= 0.5, lower, upper),
    )


def process(correlation, rng, min_gain=None):
    """Return the share of a grid at which the pointwise band holds the truth."""
    z, grid = rng.uniform(-3, 3, N_ROWS), np.linspace(-2.8, 2.8, 15)
    U = stats.norm.cdf(normal_pairs(correlation(z), rng))
    copula = GPConditionalCopula(n_inducing=20, min_gain=min_gain).fit(z[:, None], U)
    _, low, high = copula.predict_parameters(grid[:, None], 0.9)["rho"].T
    return np.mean((low < correlation(grid)) & (correlation(grid) < high))


def sandwich(copula, are_known, rng):
    """Fit one link by CNQR, with the margins known or estimated."""
    u, v = copula.sample(2 * N_ROWS, rng).T
    known = {"margin": stats.expon(), "predictor_margins": stats.uniform()}
    model = VineCNQRRegressor(
        families=copula.family, location=None, bounds=None, store_covariance=True
    )
    model.set_params(**known if are_known else {}).fit(u[:, None], -np.log1p(-v))
    error = model.pair_copulas_[0].parameters - copula.parameters
    return abs(error[0]) < Z * model.covariance_[0, 0] ** 0.5


def two_links(rng):
    table = rng.normal(size=(2 * N_ROWS, 3))
    model = VineCNQRRegressor(
        families="gaussian",
        predictor_families="gaussian",
        order=[0, 1],
        location=None,
        store_covariance=True,
    ).fit(table[:, :2], table.sum(axis=1))
    errors = [c.parameters[0] for c in model.pair_copulas_] - np.sqrt([1 / 3, 1 / 2])
    return np.abs(errors) < Z * np.sqrt(model.covariance_.diagonal())


def vuong(are_ranked, rng):
    """Gumbel's copula and its reflection fit a Gaussian one equally well."""
    U = PairCopula("gaussian", [0.6]).sample(N_ROWS, rng)
    U = uniform_scores(U) if are_ranked else U
    models = [fit_pair_copula(*U.T, "gumbel", rotation) for rotation in (0, 180)]
    given = models if are_ranked else [model.logpdf(*U.T) for model in models]
    result = vuong_test(*given, (1, 1), confidence=0.9, ranks=U if are_ranked else None)
    return result.interval[0] < 0 < result.interval[1], result.pvalue < 0.05


def rosenblatt(statistic, rng):
    x, y = GUMBEL.sample(100, rng).T
    options = {"statistic": statistic, "n_resamples": 19, "random_state": rng}
    return rosenblatt_test(GUMBEL, x, y, **options).pvalue <= 0.05


#: Each line's number of samples, and its outcome on one of them.
STUDIES = {
    "coverage: standard errors of the five measures": (300, standard_errors),
    "coverage: along z, Spearman, constant": (200, partial(constant, "spearman", 0)),
    "coverage: along z, Spearman, rising": (200, rising),
    "coverage: along z, upper tail, shifting margins": (
        200,
        partial(constant, "upper_tail", 0.5),
    ),
    **{
        f"coverage: {name} dependence, {copula.family}": (
            500,
            partial(by_quantile, copula, name != "quantile"),
        )
        for name in ("quantile", "difference in")
        for copula in (INDEPENDENCE, GUMBEL, CLAYTON)
    },
    "coverage: process, wave": (100, partial(process, lambda z: 0.75 * np.sin(z))),
    "coverage: process, slope": (100, partial(process, lambda z: 0.4 + 0.1 * z)),
    "coverage: process, constant": (400, partial(process, lambda z: 0.5 + 0 * z)),
    "coverage: process, constant, left static": (
        200,
        partial(process, lambda z: 0.5 + 0 * z, min_gain=2),
    ),
    "coverage: CNQR, known margins": (300, partial(sandwich, GUMBEL, True)),
    "coverage: CNQR, fitted margins": (300, partial(sandwich, GUMBEL, False)),
    "coverage: CNQR, fitted margins, two links": (200, two_links),
    "coverage, size: Vuong, known margins": (1000, partial(vuong, False)),
    "coverage, size: Vuong, ranks": (1000, partial(vuong, True)),
    "size: Rosenblatt, cvm": (300, partial(rosenblatt, "cvm")),
    "size: Rosenblatt, ks": (300, partial(rosenblatt, "ks")),
}

warnings.simplefilter("ignore")
for name, (n_samples, outcome) in STUDIES.items():
    if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
        found = [outcome(np.random.default_rng(seed)) for seed in range(n_samples)]
        shares = np.atleast_1d(np.mean(found, axis=0))
        print(
            f"{name:<52} {n_samples} samples",
            *(f"{s:6.1%}" for s in shares),
            flush=True,
        )
