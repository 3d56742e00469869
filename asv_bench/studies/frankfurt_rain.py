"""The hurdle CST against linear quantile regression, on rain with dry days."""

import numpy as np
import pandas as pd
from sklearn.model_selection import LeaveOneGroupOut

from extreme_sklearn import CSTRegressor, HurdleRegressor, LinearQuantileRegressor
from extreme_sklearn.model_selection import compare_models

from _real_tasks import frankfurt, require_data

require_data()
task = frankfurt()
X, y = pd.concat([task.X, task.X_test]), pd.concat([task.y, task.y_test])
models = {
    "hurdle CST": HurdleRegressor(CSTRegressor()),
    "hurdle linear": HurdleRegressor(LinearQuantileRegressor()),
    "CST": CSTRegressor(),
    "linear": LinearQuantileRegressor(),
}

print("Frankfurt, each year held out in turn")
years = np.minimum(X.index.year, 2016)  # the table ends on 1 January 2017
print(compare_models(models, X, y, cv=list(LeaveOneGroupOut().split(X, y, years))))
print("\nTrained on 2007-2014, tested from 2015")
print(compare_models(models, X, y, cv=[np.split(np.arange(len(y)), [len(task.y)])]))
