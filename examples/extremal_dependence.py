"""
Extremes that coincide in one season
====================================

Two simulated rivers share winter storms, but summer storms are local. The angular VGAM
finds how the chance of a joint flood changes through the year.
"""

import matplotlib.pyplot as plt
import numpy as np

from extreme_sklearn import AngularVGAM
from extreme_sklearn.plotting import NormalScoresDisplay, PartialEffectDisplay
from extreme_sklearn.vgam import Cyclic

rng = np.random.default_rng(0)
day = np.arange(60 * 365)[:, None] % 365
shared = 0.55 + 0.35 * np.cos(2 * np.pi * day / 365)
storms = 1 / rng.exponential(size=(len(day), 3))
noise = rng.lognormal(0, 0.3, (len(day), 2))
flows = (noise * (shared * storms[:, :1] + (1 - shared) * storms[:, 1:])) ** 0.25

model = AngularVGAM(terms=[Cyclic(0, 365)]).fit(day, flows)
print(model.family_, model.summary(), sep="\n")

# %%
# Chi is the chance that one river floods, given that the other does.

_, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
NormalScoresDisplay.from_sample(*flows.T, labels=("river A", "river B"), ax=axes[0])
PartialEffectDisplay.from_estimator(
    model, next(iter(model.predict_parameters(day))), 0, ax=axes[1]
)
chi, lower, upper = model.predict_chi(day[:365], confidence=0.95).T
axes[2].fill_between(day[:365, 0], lower, upper, alpha=0.2)
axes[2].plot(chi)
axes[2].set(ylabel="Chi", ylim=(0, 1))
plt.setp(axes[1:], xlabel="Day of the year")
plt.show()
