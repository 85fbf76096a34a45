"""A small project with everything that version 2 of the file added. The town is simulated."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import spatialcore as sc
from spatialcore.analysis.forecasts import ForecastRequest
from spatialcore.layers import DistanceToLayer, FilterRows

RULES = pd.DataFrame({"zone": ["R1", "R2", "MX"], "dwellings_per_acre": [2, 6, 15]})


def town(side=18):
    rng = np.random.default_rng(11)
    east, north = (axis.ravel() * 60.0 + 230_000 for axis in np.meshgrid(range(side), range(side)))
    size, zone = len(east), rng.choice(RULES.zone, len(east))
    latent = 0.5 * (zone == "MX") + np.sin(east / 250) + rng.normal(size=size)
    return gpd.GeoDataFrame(
        {
            "zone": zone,
            "homes": rng.integers(0, 3, size),
            "slope": rng.normal(size=size),
            "built": latent > 0,
            "year": np.where(latent > 0.5, rng.integers(2000, 2020, size), 1950),
        },
        geometry=shapely.box(east, north, east + 60, north + 60),
        crs=26986,
    )


def planned_project():
    project = sc.Project(town(), "Town")
    project.add_source("stations", gpd.GeoDataFrame(geometry=[shapely.Point(230_310, 230_720)], crs=26986))
    project.add_step(DistanceToLayer(name="distance", source="stations", unit="km"))
    project.add_step(FilterRows(column="slope", rule="at least", values=[-2]))
    layer = project.layer
    project.set_weights("near", "knn:4", {}, sc.build_weights(layer, "knn:4"))
    graph = project.weights["near"].graph
    project.zoning = zoning = sc.Zoning(RULES, zone="zone", existing="homes")
    history = sc.History.from_year("year", start=2000, end=2019)
    fits = {
        "place": sc.fit("built ~ slope", layer, graph, "probit", place_effect=True),
        "capacity": sc.fit("built ~ log1p(allowed)", layer, graph, "probit", zoning=zoning),
        "history": sc.fit(
            "change ~ log1p(allowed) + distance + nearby(150)", layer, graph, history=history, zoning=zoning
        ),
    }
    for name, fit in fits.items():
        project.add_fit(name, fit, "near")
    plan = project.scenarios["Upzone"] = sc.Scenario(
        sc.Change(rules={"zone": "R1", "dwellings_per_acre": 12}, amend=True), start=2025
    )
    project.add_forecast(
        "To 2035", ForecastRequest(2035, scenario=plan, draws=40, seed=3), "history", "Upzone"
    )
    project.preferences = {
        "measures": "feet",
        "reference": {"zone": "R1"},
        "guide": {"year": 2035, "out": [1.5, None]},
    }
    return project
