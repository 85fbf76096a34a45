"""How coefficients and columns make each unit's utilities."""

from spatialcore.design.matrix import Design

__all__ = ["Design"]
