"""
Value at risk with a conditional copula
=======================================

How far may the Nasdaq fall, given the day's move of the S&P 500? A GARCH filter removes
the changing volatility, and a copula ties the two with a strength that depends on it.
The prices come with the ``arch`` package, which is the extra ``garch``.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from arch.data import nasdaq, sp500

from extreme_sklearn import GPCCRegressor
from extreme_sklearn.plotting import CopulaParameterDisplay, ForecastFanDisplay
from extreme_sklearn.preprocessing import GARCHFilter

prices = pd.DataFrame(
    {"nasdaq": nasdaq.load()["Close"], "sp500": sp500.load()["Close"]}
)
returns = 100 * np.log(prices).diff().dropna()
past = returns.index.year < 2014

garch = GARCHFilter().set_output(transform="pandas").fit(returns[past])
errors = garch.transform(returns)
X = pd.DataFrame(
    {
        "sp500": errors["sp500"],
        "turmoil": returns["sp500"].ewm(span=60).std().shift().fillna(1),
    }
)
model = GPCCRegressor(tail="lower", drivers=["sp500"], margins="marginal")
model.fit(X[past], errors["nasdaq"][past])

levels = [0.001, 0.01, 0.05, 0.5]
quantiles = garch.to_returns(returns, model.predict_quantiles(X, levels), "nasdaq")
breaches = np.mean(returns[["nasdaq"]][~past].to_numpy() < quantiles[~past], axis=0)
print(
    "Share of later days below each level:",
    dict(zip(levels, breaches.round(3).tolist(), strict=True)),
)

# %%
# On the left is the dependence of the two indices, by the recent volatility.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
CopulaParameterDisplay.from_estimator(model, X[past], column="turmoil", ax=left)
ForecastFanDisplay.from_predictions(
    returns["nasdaq"][-60:],
    quantiles[-60:],
    levels,
    times=returns.index[-60:],
    ax=right,
)
left.set_xlabel("Recent volatility of the S&P 500 (% a day)")
right.set_ylabel("Return of the Nasdaq (%)")
plt.show()
