"""Bayesian image deblurring: a sharp image, and an error bar on every pixel.

result = mlwg.deblur(image, psf="gaussian:sigma=2")
result.mean, result.lower, result.upper, result.converged
"""

from . import benchmarks, diagnostics
from ._commands import deblur, map, psf, read, simulate
from ._errors import Error, ModelWarning
from ._native import __version__
from ._plan import Plan
from ._posterior import Posterior
from ._results import MapResult, Result, load

__all__ = [
    "Error",
    "MapResult",
    "ModelWarning",
    "Plan",
    "Posterior",
    "Result",
    "__version__",
    "benchmarks",
    "deblur",
    "diagnostics",
    "load",
    "map",
    "psf",
    "read",
    "simulate",
]
