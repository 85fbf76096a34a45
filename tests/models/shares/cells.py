"""Small simulated grids, drawn with dense algebra so that they owe nothing to the sparse code."""

import geopandas as gpd
import numpy as np
import shapely
from scipy.linalg import block_diag

from spatialcore.models.shares.allocation import allocate
from spatialcore.weights import build_weights, weights_matrix

FORMULA = "homes + shops + rest ~ x + z"
TRUTH = {
    "homes:Intercept": -0.8,
    "homes:x": 0.6,
    "shops:Intercept": -1.2,
    "shops:x": -0.4,
    "z": 0.8,
    "homes:rho": 0.5,
    "shops:rho": 0.3,
    "homes:gamma": 1.0,
    "shops:gamma": 2.0,
    "chol_error[shops,homes]": -0.4,
    "chol_error[shops,shops]": 0.7,
    "chol_random[z,z]": 0.7,
}


def dense_moments(layer, W, values):
    """The mean and covariance of log psi, cell by cell, for FORMULA with a random z."""
    uses = ("homes", "shops")
    z = layer[[f"z.{use}" for use in uses]].to_numpy()
    index = np.column_stack([values[f"{u}:Intercept"] + values[f"{u}:x"] * layer["x"] for u in uses])
    root = np.array([[1, 0], [values["chol_error[shops,homes]"], values["chol_error[shops,shops]"]]])
    shocks = block_diag(*(root @ root.T + values["chol_random[z,z]"] ** 2 * np.outer(row, row) for row in z))
    S = np.linalg.inv(np.eye(z.size) - np.kron(W.toarray(), np.diag([values[f"{u}:rho"] for u in uses])))
    return S @ (index + values["z"] * z).ravel(), S @ shocks @ S.T


def grid(side=20, seed=0, **changes):
    rng, values = np.random.default_rng(seed), TRUTH | changes
    row, column = np.divmod(np.arange(side**2), side)
    layer = gpd.GeoDataFrame(
        {name: rng.standard_normal(side**2) for name in ("x", "z.homes", "z.shops")},
        geometry=shapely.box(300 * column, 300 * row, 300 * (column + 1), 300 * (row + 1)),
    )
    mean, covariance = dense_moments(layer, weights_matrix(build_weights(layer, "rook"), layer.index), values)
    log_psi = mean + np.linalg.cholesky(covariance) @ rng.standard_normal(len(mean))
    layer["size"] = rng.uniform(5, 9, side**2)
    gamma = [values["homes:gamma"], values["shops:gamma"]]
    layer[["homes", "shops", "rest"]] = allocate(log_psi.reshape(-1, 2), layer["size"], gamma, np.ones(3))
    return layer
