from extreme_sklearn import GPDVGAMRegressor
from extreme_sklearn.vgam import Linear

VARIANTS = [GPDVGAMRegressor(shape_terms=[Linear(0)], orthogonal=True, cutoff=0.8)]
