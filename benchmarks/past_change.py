"""The real layers with a history, prepared with the product's own steps."""

from geopandas import GeoDataFrame

import spatialcore as sc
from benchmarks import capacity
from benchmarks.real_data import folder
from spatialcore import layers


def cambridge() -> sc.Project:
    """The project of the capacity benchmark, with each lot's year built, area and distance to a station."""
    project = capacity.cambridge()
    project.add_source("stations", sc.read_layer(folder() / "cambridge_2014" / "stations.geojson"))
    summaries = (
        layers.Summary(name="rows", statistic="count"),
        layers.Summary(name="year_built", statistic="max", column="AYBYrBuilt", ignore=(0,)),
    )
    project.add_step(layers.JoinTable(source="assessor", key="ML", summaries=summaries))
    project.add_step(layers.MeasureArea(name="lot_sqft", unit="sqft"))
    project.add_step(layers.DistanceToLayer(name="dist_station_m", source="stations", unit="m"))
    return project


def plum_island() -> GeoDataFrame:
    return sc.read_layer(folder() / "plum_island_cells.csv", x="x", y="y", crs="EPSG:26986")
