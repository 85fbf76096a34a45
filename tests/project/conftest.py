import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from spatialcore.layers import DistanceToLayer
from spatialcore.project import Project
from spatialcore.weights import build_weights


@pytest.fixture
def project():
    """Simulated square lots with text ids, a station, a distance to it, and an outcome for every model."""
    rng = np.random.default_rng(3)
    east, north = (axis.ravel() * 100.0 + 230_000 for axis in np.meshgrid(range(12), range(12)))
    size = len(east)
    x = rng.normal(size=size)
    latent = x + np.sin(east / 200) + rng.normal(size=size)
    layer = gpd.GeoDataFrame(
        {
            "x": x,
            "lot size": rng.lognormal(size=size),
            "zone": rng.choice(["A", "B", "Ré"], size),
            "built": latent > 0,
            "rank": pd.Categorical(np.digitize(-latent, [-0.7, 0.7]), [2, 1, 0], ordered=True),
            "use": np.array(["farm", "home", "shop"])[
                np.digitize(latent + rng.normal(size=size), [-0.7, 0.7])
            ],
            "floor": np.maximum(latent, 0),
            "permits": rng.poisson(np.exp(1 + 0.6 * x)),
            "crops": np.maximum(latent, 0),
            "woods": np.maximum(rng.normal(size=size) - x, 0),
            "rest": rng.uniform(1, 2, size),
        },
        geometry=shapely.box(east, north, east + 100, north + 100),
        index=[f"lot {number}" for number in rng.permutation(size)],
        crs=26986,
    )
    made = Project(layer, "Lots")
    made.add_source("stations", gpd.GeoDataFrame(geometry=[shapely.Point(230_310, 230_720)], crs=26986))
    made.add_step(DistanceToLayer(name="distance", source="stations", unit="km"))
    for spec in ("queen", "knn:4"):
        made.set_weights(spec, spec, {}, build_weights(made.layer, spec))
    return made
