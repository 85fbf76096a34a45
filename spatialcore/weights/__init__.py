"""Who is whose neighbour: build, describe and exchange spatial weights."""

from spatialcore.weights.build import build_weights
from spatialcore.weights.checks import weights_warnings
from spatialcore.weights.describe import describe_weights
from spatialcore.weights.exchange import read_weights, write_weights
from spatialcore.weights.foreign import as_graph
from spatialcore.weights.matrix import graph_from_matrix, weights_matrix

__all__ = [
    "as_graph",
    "build_weights",
    "describe_weights",
    "graph_from_matrix",
    "read_weights",
    "weights_matrix",
    "weights_warnings",
    "write_weights",
]
