"""The real layers with a history, prepared with the product's own steps."""

from geopandas import GeoDataFrame

import spatialcore as sc
from benchmarks.real_data import folder
from spatialcore import layers

# Dwellings for each of the assessor's rows, by use code.
_HOMES = {"101": 1, "104": 2, "105": 3, "102": 1, "1021": 1, "111": "Occupancy", "112": "Occupancy"}


def cambridge_file(name: str) -> GeoDataFrame:
    return sc.read_layer(folder() / "cambridge_2014" / name)


def cambridge() -> GeoDataFrame:
    """The parcels of 2014 that the assessor knows, with their year built, homes, zone and distance to a station."""
    sources = {
        "assessor": layers.read_source(folder() / "cambridge_2014" / "assessor.csv"),
        "zoning": cambridge_file("zoning_2013.geojson"),
        "stations": cambridge_file("stations.geojson"),
    }
    summaries = (
        layers.Summary(name="rows", statistic="count"),
        layers.Summary(name="year_built", statistic="max", column="AYBYrBuilt", ignore=(0,)),
        layers.Summary(name="homes", statistic="sum", column="UseCode", amounts=_HOMES),
    )
    steps = [
        layers.JoinTable(source="assessor", key="ML", summaries=summaries),
        layers.OverlayAttribute(name="zone", source="zoning", column="ZONE_TYPE"),
        layers.MeasureArea(name="lot_sqft", unit="sqft"),
        layers.DistanceToLayer(name="dist_station_m", source="stations", unit="m"),
    ]
    parcels = layers.replay(cambridge_file("parcels.topojson"), steps, sources)
    return parcels[(parcels["rows"] > 0) & parcels["zone"].notna()]


def plum_island() -> GeoDataFrame:
    return sc.read_layer(folder() / "plum_island_cells.csv", x="x", y="y", crs="EPSG:26986")
