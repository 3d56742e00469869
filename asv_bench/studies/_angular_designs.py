"""Simulations in the style of Mhalla et al. (2017), for tests and studies."""

import numpy as np
from scipy.special import expit, logsumexp

from extreme_sklearn import AngularVGAM
from extreme_sklearn.vgam._densities import DENSITIES
from extreme_sklearn.vgam._frechet import conditional_quantiles

#: The range of x, and the parameters there.
DESIGNS = {
    "logistic": ((0.1, 2), lambda x: [expit(x**2 - x / 2 - 1)]),
    "dirichlet": ((0.9, 3), lambda x: [np.exp(x), x**2]),
    "husler_reiss": ((0.1, 2), lambda x: [np.exp(x)]),
    "pairwise_beta": (
        (0.8, 3.3),
        lambda x: [np.exp(x), x, np.log(x + 1), np.log(x + 2)],
    ),
}
#: With 300 and 500 exact angles; then from 6,000 and 10,000 max-stable pairs.
REFERENCE_ERRORS = {
    "logistic": [0.057, 0.045, 0.115, 0.101],
    "dirichlet": [0.075, 0.062, 0.078, 0.063],
    "husler_reiss": [0.043, 0.037, 0.062, 0.048],
}


def simulate(family, n_rows, seed, exact=True):
    span, parameters = DESIGNS[family]
    x = np.linspace(*span, n_rows)
    rng = np.random.default_rng(seed)
    density = DENSITIES[family]
    theta = np.array(parameters(x))
    if exact:
        logs = density.draw(theta, rng)
        return x[:, None], np.exp(logs - logsumexp(logs, axis=0)).T
    first, levels = -np.log(rng.exponential(size=n_rows)), rng.random((n_rows, 1))
    second = conditional_quantiles(density, theta, first, levels, True, False)
    return x[:, None], np.exp(np.column_stack([first, second]))


def integrated_error(family, n_rows, seed):
    """Return the mean over x of the integral of |fitted h - h| / 2."""
    exact, (span, parameters) = n_rows <= 500, DESIGNS[family]
    model = AngularVGAM(family, margins="frechet", cutoff=0 if exact else 0.95)
    model.fit(*simulate(family, n_rows, seed, exact))
    x, w = np.linspace(*span, 50)[:, None], (np.arange(400) + 0.5) / 400
    fitted = np.array(list(model.predict_parameters(x).values()))[..., None]
    ours, truth = (
        np.exp(DENSITIES[family].log_density(theta, np.log([[w], [1 - w]])))
        for theta in (fitted, np.array(parameters(x)))
    )
    return np.abs(ours - truth).mean() / 2
