ExtremeEnsembleRegressor = 0
