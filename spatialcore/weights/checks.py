"""What is wrong with a set of weights, found cheaply and before any fit."""

import re

import numpy as np
import pandas as pd
from scipy import sparse

from spatialcore.layers.codes import id_columns, label
from spatialcore.weights.describe import cost_warning, hub_warning
from spatialcore.weights.matrix import find_hubs
from spatialcore.weights.positions import known_centres, looks_like_distances, nearness

_OPENINGS = re.compile(
    r"[\d,]+ units? (is a hub|are hubs)|This is a very dense|On the map, the|The weights grow"
)


def weights_warnings(matrix: sparse.csr_array, layer: pd.DataFrame) -> list[str]:
    """Hubs, density and disagreement with the map, for weights whose rows follow `layer`.

    Islands are left to the caller, who knows what they mean for the model.
    """
    found = []
    if (hubs := find_hubs(matrix)).any():
        counts = np.diff(matrix.indptr)
        largest = np.flatnonzero(hubs)[np.argsort(-counts[hubs], kind="stable")]
        found.append(hub_warning(len(largest), int(counts[largest[0]]), _named(layer, largest[:3])))
    if dense := cost_warning(matrix.nnz, len(layer)):
        found.append(dense)
    if far := far_links_warning(matrix, layer):
        found.append(far)
    if looks_like_distances(matrix, layer):
        found.append(
            "The weights grow with distance, so they are probably distances, and the farthest neighbours "
            "count the most. Count all links alike, or use inverse distances."
        )
    return found


def is_about_weights(note: str) -> bool:
    """Whether one of a fit's notes came from `weights_warnings`."""
    return bool(_OPENINGS.match(note))


def far_links_warning(matrix: sparse.csr_array, layer: pd.DataFrame) -> str | None:
    near = nearness(matrix, known_centres(layer))
    if not (near and near.is_doubtful):
        return None
    how = "are no nearer than units drawn by lot" if near.is_chance else "often lie far apart"
    return (
        f"On the map, the units that these weights link {how}. Unless the links are not meant to be "
        "geographic, they are matched to the wrong rows and neighbour influence (rho) will be far too "
        "low. Check the order of the rows or the key, or build the neighbours from this layer."
    )


def _named(layer: pd.DataFrame, positions: np.ndarray) -> str:
    """Rows by their id, or else by their number in the file."""
    if keys := id_columns(layer):
        return ", ".join(f"{keys[0]} '{label(value)}'" for value in layer[keys[0]].iloc[positions])
    labels = layer.index[positions]
    if labels.dtype.kind in "iu":
        return ", ".join(f"row {one + 1} of the file, index {one}" for one in labels)
    return ", ".join(f"'{one}'" for one in labels)
