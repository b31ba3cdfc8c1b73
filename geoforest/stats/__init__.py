"""Generalised additive models and the logistic model with a random intercept.

Written by hand because no Python library fits a negative binomial model with thin-plate smooths, random intercepts and
an offset by REML, or a binomial mixed model by adaptive quadrature. Results are compared with R's mgcv and lme4.
"""

from geoforest.stats._bases import Bases
from geoforest.stats._gam import fit_gam
from geoforest.stats._gam_fit import GamFit
from geoforest.stats._mixed_logit import MixedLogitFit, fit_mixed_logit

__all__ = ["Bases", "GamFit", "MixedLogitFit", "fit_gam", "fit_mixed_logit"]
