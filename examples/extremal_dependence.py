"""
Extremes that coincide in one season
====================================

Two simulated rivers share winter storms, but summer storms are local. The angular VGAM
finds how the chance of a joint flood changes through the year.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from extreme_sklearn import AngularVGAM
from extreme_sklearn.plotting import NormalScoresDisplay, PartialEffectDisplay
from extreme_sklearn.vgam import Cyclic

rng = np.random.default_rng(0)
day = np.arange(60 * 365)[:, None] % 365
shared = 0.55 + 0.35 * np.cos(2 * np.pi * day / 365)
storms = 1 / rng.exponential(size=(len(day), 3))
noise = rng.lognormal(0, 0.3, (len(day), 2))
flows = (noise * (shared * storms[:, :1] + (1 - shared) * storms[:, 1:])) ** 0.25

X = pd.DataFrame(day, columns=["day"])
model = AngularVGAM(terms=[Cyclic("day", 365)]).fit(X, flows)
print(model.family_, model.summary(), sep="\n")

# %%
# Chi is the chance that one river floods, given that the other does. The points count
# joint floods in each part of the year, with no model. Where they and the curve
# disagree, believe the count; ``fit`` then gives a ``MisfitWarning``.

_, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
NormalScoresDisplay.from_sample(*flows.T, labels=("river A", "river B"), ax=axes[0])
parameter = list(model.predict_parameters(X))[-1]
PartialEffectDisplay.from_estimator(model, parameter, "day", ax=axes[1])

chi, lower, upper = model.predict_chi(X[:365], confidence=0.95).T
axes[2].fill_between(X["day"][:365], lower, upper, alpha=0.2)
axes[2].plot(chi, label="Model")
counted = model.empirical_chi("day")
axes[2].vlines(counted.grid, counted.lower, counted.upper, "k")
axes[2].plot(counted.grid, counted.chi, "ko", label="Counted")
axes[2].set(ylabel=r"Chance of a joint flood, $\chi$", ylim=(0, 1))
axes[2].legend(loc="upper center")
plt.setp(axes[1:], xlabel="Day of the year")
plt.show()
