"""Sparse Cholesky factors, solves and the selected inverse."""

from spatialcore.numerics.sparse.factor import Factor, NotPositiveDefinite, Pattern

__all__ = ["Factor", "NotPositiveDefinite", "Pattern"]
