"""How often the additive models' intervals cover, and their tests reject a true null.

A first argument multiplies the number of samples, and further ones choose the parts.
"""

import sys
import warnings

import numpy as np
from scipy import signal, stats
from scipy.special import expit, logsumexp

from extreme_sklearn import AngularVGAM, GEVRegressor, GPDVGAMRegressor
from extreme_sklearn.exceptions import MisfitWarning, TailWarning
from extreme_sklearn.tails import fit_gpd
from extreme_sklearn.vgam import Linear, Smooth, likelihood_ratio_test
from extreme_sklearn.vgam._densities import DENSITIES

EFFORT = float(sys.argv[1]) if sys.argv[1:] else 1.0
LEVELS, POINTS = np.array([0.99, 0.999]), np.arange(1, 10, 2) / 10
warnings.simplefilter("ignore", TailWarning)
warnings.simplefilter("ignore", MisfitWarning)
FAMILIES = [name for name in DENSITIES if name != "partial"]  # which needs the sums


def generators(count):
    return map(np.random.default_rng, range(1000, 1000 + int(count * EFFORT)))


def pareto(p, shape):
    return stats.genpareto.ppf(p, shape)


def independent(rng, n):
    return rng.random(n), None


def autoregression(rng, n):
    shocks = np.sqrt(1 - 0.8**2) * rng.normal(size=n + 100)
    return stats.norm.cdf(signal.lfilter([1], [1, -0.8], shocks)[100:]), None


def in_groups(rng, n):
    groups = np.arange(n) // 20
    shared, own = rng.normal(size=n // 20)[groups], rng.normal(size=n)
    return stats.norm.cdf((shared + own) / np.sqrt(2)), groups


def scaled(x, p):
    return (1 + x[0]) * (1 - p) ** -0.3


def shifted(x, p):
    return np.sin(6 * x[0]) + pareto(p, 0.1)


#: Rows, columns uniform on [0, 1], the quantile function, and the noise's dependence.
DESIGNS = {
    "scaled Pareto": (2000, 1, scaled, independent),
    "shifted GPD": (2000, 3, shifted, independent),
    "few rows": (500, 1, scaled, independent),
    "product": (3000, 2, lambda x, p: np.exp(2 * x[1]) * scaled(x, p), independent),
    "Student": (
        5000,
        1,
        lambda x, p: np.sin(6 * x[0]) + (1 + x[0]) * stats.t.ppf(p, 4),
        independent,
    ),
    "series": (5000, 1, shifted, autoregression),
    "groups": (4000, 1, shifted, in_groups),
}


def quantiles():
    print("90% intervals of the 0.99 and 0.999 quantiles, at five values of x")
    for name, (n_rows, n_columns, quantile, noise) in DESIGNS.items():
        new, sides = np.tile(POINTS[:, None], n_columns), []
        truth = quantile(new.T[..., None], LEVELS)
        for rng in generators(400):
            X, (levels, groups) = rng.random((n_rows, n_columns)), noise(rng, n_rows)
            model = GPDVGAMRegressor().fit(X, quantile(X.T, levels), groups=groups)
            ends = model.predict_confidence_intervals(new, LEVELS, 0.9)
            sides.append([truth < ends[..., 0], truth > ends[..., 1]])
        below, above = np.mean(sides, axis=(0, 2))
        print(f"{name:>16}", (1 - below - above).round(3), "too low", above.round(3))


def angles(family, eta, rng):
    density = DENSITIES[family]
    theta = density.link(np.tile(eta, (len(density.names), 1)))[0]
    logs = density.draw(theta, rng)
    return np.exp(logs - logsumexp(logs, axis=0)).T, density.chi


def partly_dependent(psi, rng, alpha=0.3):
    """Return an asymmetric logistic pair, by way of a positive stable variable."""
    angle, own = rng.uniform(0, np.pi, len(psi)), rng.exponential(size=(5, len(psi)))
    stable = np.sin(alpha * angle) ** alpha / np.sin(angle)
    stable *= (np.sin((1 - alpha) * angle) / own[0]) ** (1 - alpha)
    return np.maximum(psi * stable / own[1:3] ** alpha, (1 - psi) / own[3:]).T


def covers(low, truth, high):
    return np.mean((low <= truth) & (truth <= high))


def effects():
    print("90% bands of partial effects, and of chi")
    found = {}
    for rng in generators(400):
        X = rng.random((3000, 2))
        y = np.sin(6 * X[:, 0]) + np.exp(X[:, 1] / 2) * rng.exponential(size=len(X))
        model = GPDVGAMRegressor().fit(X, y)
        rate = -np.log(1 - model.cutoff_)
        for name, k, curve in (
            ("threshold", 0, lambda x: np.sin(6 * x)),
            ("threshold", 1, lambda x, rate=rate: rate * np.exp(x / 2)),
            ("scale", 1, lambda x: x / 2),
        ):
            band = model.partial_effect(name, k, POINTS[[0, 1, 3, 4]], 0.9)
            truth = curve(band.grid) - curve(X[:, k]).mean()
            found.setdefault(f"{name}, x{k}", []).append(
                covers(band.lower, truth, band.upper)
            )
        x = X[:400, :1]
        for family in FAMILIES:
            density = DENSITIES[family]
            Y, chi = angles(family, x[:, 0] - 0.5, rng)
            model = AngularVGAM(family, cutoff=0, margins="frechet").fit(x, Y)
            eta = np.tile(POINTS - 0.5, (len(density.names), 1))
            _, low, high = model.predict_chi(POINTS[:, None], 0.9).T
            found.setdefault(f"chi, {family}", []).append(
                covers(low, chi(density.link(eta)[0]), high)
            )
        Y = partly_dependent(expit(X[:, 0] - 0.5), rng)
        model = AngularVGAM("partial", margins="frechet").fit(X[:, :1], Y)
        _, low, high = model.predict_chi(POINTS[:, None], 0.9).T
        chi = expit(POINTS - 0.5) * (2 - 2**0.3)
        found.setdefault("chi, partial", []).append(covers(low, chi, high))
        grid, _, low, high, _ = model.empirical_chi(0, 3, 0.9)
        chi = expit(grid - 0.5) * (2 - 2**0.3)
        found.setdefault("chi, counted", []).append(covers(low, chi, high))
    for name, shares in found.items():
        print(f"{name:>22} {np.mean(shares):.3f}")


def tests():
    print("Rejections at 5% by likelihood_ratio_test, of a column that is irrelevant")
    found = {}

    def record(name, smaller, larger):
        found.setdefault(name, []).append(likelihood_ratio_test(smaller, larger).pvalue)

    for rng in generators(1000):
        x = rng.random((2000, 1))
        y = shifted(x.T, rng.random(len(x)))
        flat = GPDVGAMRegressor(scale_terms=None).fit(x, y)
        for name, terms in (
            ("GPD, automatic", {}),
            ("GPD, smooth scale", {"scale_terms": [Smooth(0)]}),
            ("GPD, linear shape", {"scale_terms": None, "shape_terms": [Linear(0)]}),
        ):
            record(name, flat, GPDVGAMRegressor(**terms).fit(x, y))
        x, y = x[:300], rng.gumbel(size=300)
        fits = (
            GEVRegressor(location_terms=terms, scale_terms=None, cutoff=0).fit(x, y)
            for terms in (None, "auto")
        )
        record("GEV", *fits)
        for family in FAMILIES:
            Y = angles(family, np.zeros(len(x)), rng)[0]
            fits = (
                AngularVGAM(family, terms=terms, cutoff=0, margins="frechet").fit(x, Y)
                for terms in (None, "auto")
            )
            record(family, *fits)
        x, Y = rng.random((4000, 1)), partly_dependent(np.full(4000, 0.5), rng)
        fits = (
            AngularVGAM("partial", terms=terms, margins="frechet").fit(x, Y)
            for terms in (None, "auto")
        )
        record("partial", *fits)
    for name, pvalues in found.items():
        print(f"{name:>22} {np.mean(np.less(pvalues, 0.05)):.3f}")


def gpd():
    print("fit_gpd: estimate +/- 1.645 errors; shapes -0.4, -0.2, 0, 0.3 and 1")
    for count in (25, 50, 100, 400):
        found = []
        for rng in generators(2000):
            for shape in (-0.4, -0.2, 0, 0.3, 1):
                fit = fit_gpd(pareto(rng.random(count), shape))
                errors = [
                    (fit.shape - shape) / fit.shape_se,
                    (fit.scale - 1) / fit.scale_se,
                ]
                found.append(np.abs(errors) < stats.norm.ppf(0.95))
        of_shape, of_scale = np.reshape(found, (-1, 5, 2)).mean(axis=0).T.round(3)
        print(f"{count:>6} excesses: shape", of_shape, "scale", of_scale)


for part in (quantiles, effects, tests, gpd):
    if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
        part()
