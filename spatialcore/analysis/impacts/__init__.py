"""What a change in one variable does to a unit itself, and to the others.

Unit j's effect on unit i is E_ij, with E = diag(g) S (diag(d) + W diag(t)) summed over the utilities: g is the
outcome's slope in the latent mean, S = inv(I - rho W), and d and t are the variable's own and Durbin slopes
(LeSage and Pace 2009).
"""

from spatialcore.analysis.impacts.average import average_impacts
from spatialcore.analysis.impacts.contrasts import Increment, natural_step
from spatialcore.analysis.impacts.curve import curve_variables, fitted_curve
from spatialcore.analysis.impacts.local import local_impacts, ripple, unit_impacts
from spatialcore.analysis.impacts.summaries import describe_impact, district_impacts, most_influential

__all__ = [
    "Increment",
    "average_impacts",
    "curve_variables",
    "describe_impact",
    "district_impacts",
    "fitted_curve",
    "local_impacts",
    "most_influential",
    "natural_step",
    "ripple",
    "unit_impacts",
]
