"""
Rain with dry days
==================

Many days have no rain at all. Every regressor finds that atom at zero, and lets its
chance follow X. Here today's weather over the Fulda basin predicts tomorrow's rain.
"""

import matplotlib.pyplot as plt

from extreme_sklearn import GPDVGAMRegressor
from extreme_sklearn.datasets import load_fulda
from extreme_sklearn.plotting import ForecastFanDisplay, TailCalibrationDisplay

weather = load_fulda(raw=True).data
X, rain = weather[:-1], weather["rain"].shift(-1)[:-1]
past, autumn = X["date"] < "1986", X["date"].between("1988-09-01", "1988-11-30")

model = GPDVGAMRegressor().fit(X[past], rain[past])
wet = model.predict_exceedance(X[~past], 0)
print(f"Wet days: {wet.mean():.0%} forecast, {(rain[~past] > 0).mean():.0%} seen")

# %%
# No forecast is negative. A low quantile is often exactly zero, as the outcome is, and
# the bars on the right span those ties.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
levels = [0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
ForecastFanDisplay.from_estimator(
    model, X[autumn], rain[autumn], quantiles=[0.1, 0.9, 0.99], ax=left
)
left.set_ylabel("Rain (mm)")
TailCalibrationDisplay.from_estimator(
    model, X[~past], rain[~past], quantiles=levels, ax=right
)
plt.show()
