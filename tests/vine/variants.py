from extreme_sklearn import VineCNQRRegressor, VineCopulaRegressor

FEW = ["independence", "frank", "clayton"]
LIGHT = {
    VineCNQRRegressor: {"families": FEW, "predictor_families": FEW, "truncation": 2},
    VineCopulaRegressor: {"families": FEW, "truncation": 2},
}
