from extreme_sklearn import GEVRegressor
from extreme_sklearn.vgam import Linear

VARIANTS = [GEVRegressor(shape_terms=[Linear(0)], cutoff=0.8, shape_prior=10)]
