"""Expression graphs and their derivatives. `derivative_bundle` is the public part."""

from lwmpi.ad.bundle import derivative_bundle

__all__ = ["derivative_bundle"]
