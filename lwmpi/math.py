"""Functions for writing physics. Each works on floats, NumPy arrays and the symbols that kernels are traced with."""

from math import pi

from lwmpi.ad.functions import atan, cos, exp, floor, log, maximum, minimum, sin, sqrt, tanh, where
from lwmpi.ad.roots import root

__all__ = ["atan", "cos", "exp", "floor", "log", "maximum", "minimum", "pi", "root", "sin", "sqrt", "tanh", "where"]
