"""Sparse Asymptotic PCA (Gao, arXiv 2407.09738): arrays in, a frozen result out."""

from core.errors import FitError
from core.fitting import fit
from core.options import Options
from core.result import Fit, Notice

__all__ = ["Fit", "FitError", "Notice", "Options", "fit"]
