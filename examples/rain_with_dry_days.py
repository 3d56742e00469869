"""
Rain with dry days
==================

Many days have no rain at all. A hurdle models that atom, and an additive GPD the rest.
Here today's weather over the Fulda basin predicts tomorrow's rain.
"""

import matplotlib.pyplot as plt

from extreme_sklearn import GPDVGAMRegressor, HurdleRegressor
from extreme_sklearn.datasets import load_fulda
from extreme_sklearn.plotting import ForecastFanDisplay, TailPITDisplay

fulda = load_fulda()
X, rain = fulda.data[:-1], fulda.data[1:, list(fulda.feature_names).index("rain")]
past, later = slice(None, 2500), slice(2500, None)

model = HurdleRegressor(GPDVGAMRegressor()).fit(X[past], rain[past])
wet = model.predict_exceedance(X[later], 0)
print(f"Wet days: {wet.mean():.0%} forecast, {(rain[later] > 0).mean():.0%} seen")

# %%
# No forecast is negative, and the outcomes fall at the levels that they should.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ForecastFanDisplay.from_estimator(
    model,
    X[-120:],
    rain[-120:],
    quantiles=[0.1, 0.5, 0.9, 0.99],
    times=fulda.dates[-121:-1],
    ax=left,
)
left.set_ylabel("Rain (mm)")
TailPITDisplay.from_estimator(model, X[later], rain[later], ax=right)
plt.show()
