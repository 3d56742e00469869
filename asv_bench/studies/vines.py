"""The vine methods beside the figures of Coia (2017) and Chang (2019)."""

import numpy as np

from extreme_sklearn import (
    LinearQuantileRegressor,
    MarginalQuantileRegressor,
    VineCNQRRegressor,
)
from extreme_sklearn.copulas import VineCopula
from extreme_sklearn.metrics import tail_levels, tail_loss
from extreme_sklearn.tails import fit_gpd

import _vine_designs as designs
from _real_tasks import read, require_data

LEVELS = tail_levels()
PLANES = LinearQuantileRegressor(levels=LEVELS, extrapolation=None)


def show(label, ours, published):
    pairs = zip(np.ravel(ours), np.ravel(published), strict=True)
    print(f"{label:>34}", *(f"{a:.4g} ({b:g})" for a, b in pairs), flush=True)


def nonlinear_loss(model, seed):
    X, y = designs.nonlinear_design(11_000, seed)
    forecasts = model.fit(X[:1000], y[:1000]).predict_quantiles(X[1000:], LEVELS)
    return tail_loss(y[1000:], forecasts, LEVELS)


print("Published or reference figures are in brackets.")
print("Coia's nonlinear design: mean tail loss over 20 samples")
for name, model, loss in [
    ("linear", PLANES, 0.072),
    ("CNQR", VineCNQRRegressor(), 0.037),
]:
    show(name, np.mean([nonlinear_loss(model, seed) for seed in range(20)]), loss)

print("Asymptotic variances:", ", ".join(designs.SETTINGS))
for copula, expected in designs.VARIANCES.items():
    settings = designs.SETTINGS.values()
    ours = [designs.asymptotic_variance(*copula, 2**16, **each) for each in settings]
    show(f"{copula[0]}, rotation {copula[2]}", ours, expected)

print("Two trees on Chang's six variables")
U, matrix = designs.with_correlations(designs.SIX_VARIABLES, 500)
vine = VineCopula("gaussian", "mcts", 2, random_state=0).fit(U)
show("tree search", designs.gaussian_gain(vine, matrix), 2.362)

require_data()
print("The Bow at Banff, without snow; the scores' references are a re-run of that")
rows, scaler = designs.bow_river(read("bow_banff_flow.csv")["flow_m3s"])
fitting = rows[~rows["year"].isin(designs.TEST_YEARS)]
test, columns = rows.drop(fitting.index), ["today", "yesterday"]
y = fitting["y"][~fitting["year"].isin(designs.VALIDATION_YEARS)]
gpd, vine = fit_gpd(y[y > 0.2] - 0.2), designs.bow_model(fitting["y"])
show("share below 0.2", np.mean(fitting["y"] <= 0.2), 0.81)
show("GPD scale, shape", [gpd.scale, gpd.shape], [0.22, 0.09])
for name, model, expected in [
    ("marginal", MarginalQuantileRegressor(), [0.0368, 0.0150]),
    ("linear", PLANES, [0.0271, 0.0109]),
    ("CNQR", vine, [0.0266, 0.0106]),
]:
    model.fit(fitting[columns], fitting["y"])
    change = model.predict_quantiles(test[columns], LEVELS)
    flow = designs.to_flow(change, test, scaler)
    losses = [
        tail_loss(test["y"], change, LEVELS),
        tail_loss(test["flow"], flow, LEVELS, transform="log"),
    ]
    show(f"{name}: loss of change, log flow", losses, expected)
show("CNQR correlations", [c.parameters for c in vine.pair_copulas_], [0.61, -0.38])
print(vine.summary(), "\n(Published for the predictors: 0.613, 2.98.)")

print("Male abalone, three repeats of cross-validation")
X, y = designs.male_abalone(read("abalone.csv"))
scores = np.mean([designs.abalone_scores(X, y, seed) for seed in range(3)], axis=0)
show("RMSE, log, quadratic, Brier", scores, [2.168, -2.057, 0.164, 1.136])
show("AUC", np.mean([designs.abalone_auc(X, y, seed) for seed in range(3)]), 0.835)
