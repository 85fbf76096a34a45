"""A simulated county on the rural-urban fringe. `python -m data.county` writes county.parquet.

Every outcome has a spatial lag with neighbour influence RHO over each parcel's six nearest neighbours.
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from spatialcore.common.arrays import Array
from spatialcore.layers import DistanceToLayer, area_m2, replay

from . import county_map
from .simulation import Lag

FILE = Path(__file__).with_name("county.parquet")
SEED = 2009
CRS = "EPSG:32617"
CORNER = (418_000.0, 4_548_000.0)
WEIGHTS = "knn:6"
RHO = 0.5

VARIABLES = "zone + np.log(acres) + dist_town_km + dist_road_km + floodplain + soil + slope_pct"
STEPS = (
    DistanceToLayer(name="dist_town_km", source="towns", unit="km"),
    DistanceToLayer(name="dist_road_km", source="roads", unit="km"),
)
USES = ("farm", "residential", "commercial", "industrial")

# The true coefficients. The first three columns are `use` (multinomial logit), against farm.
# `building` is one latent value behind `developed` (probit), `intensity` (ordered probit) and
# `built_pct` (tobit). `permits` is Poisson. Zones are measured against large-lot.
TRUTH = pd.DataFrame.from_dict(
    {
        "Intercept": (2.8, 2.45, 1.85, 1.85, 0.6),
        "zone[T.suburban]": (0.6, 0.3, 0.2, 0.35, 0.2),
        "zone[T.mixed-use]": (0.2, 1.2, 0.7, 0.7, 0.3),
        "zone[T.business]": (-0.2, 1.0, 1.5, 0.5, 0.15),
        "np.log(acres)": (-1.0, -0.7, -0.25, -0.5, 0.1),
        "dist_town_km": (-0.1, -0.25, -0.15, -0.1, -0.1),
        "dist_road_km": (0.0, -0.9, -0.7, -0.15, -0.1),
        "floodplain": (-0.6, -0.4, 0.3, -0.4, -0.3),
        "soil": (-0.4, -0.25, -0.3, -0.16, -0.08),
        "slope_pct": (0.2, -0.1, -0.25, -0.06, -0.06),
    },
    orient="index",
    columns=[*USES[1:], "building", "permits"],
)
INTENSITY_CUTS = {"none": -np.inf, "low": 0.0, "medium": 1.2, "high": 2.4}  # where each class starts
BUILT_PCT_SCALE = 10.0  # the tobit's sigma; its coefficients are this times `building`'s


def load() -> GeoDataFrame:
    return gpd.read_parquet(FILE)


def sources() -> dict[str, GeoDataFrame]:
    towns = _placed(county_map.town_centres(), name=list(county_map.TOWNS))
    roads = _placed(list(county_map.ROADS.values()), name=list(county_map.ROADS))
    return {"towns": towns, "roads": roads}


def generate(seed: int = SEED) -> GeoDataFrame:
    rng = np.random.default_rng(seed)
    shapes, tracts = county_map.make_parcels(rng)
    xy = county_map.centres(shapes)
    order = np.lexsort((xy[:, 0].round(), -(xy[:, 1] // 400)))
    shapes, tracts, xy = shapes[order], tracts[order], xy[order]

    def patchy(wavelength: float) -> Array:
        # Mostly the parcel's own: variables that are smooth in space say little about rho.
        return 0.45 * county_map.smooth_field(xy, wavelength, rng) + 0.9 * rng.standard_normal(len(xy))

    layer = _placed(
        shapes,
        parcel_id=[f"P{number:04d}" for number in range(1, len(shapes) + 1)],
        township=county_map.township(xy),
        zone=county_map.zoning(tracts, rng),
        floodplain=county_map.floodplain(xy, rng),
        soil=np.clip(5.5 + 2.2 * patchy(4_000), 1, 10).round(1),
        slope_pct=np.clip(np.exp(1.3 + 0.65 * patchy(3_000)), 0, 20).round(1),
    )
    layer["acres"] = (area_m2(layer) / county_map.ACRE).round(2)
    layer = draw_outcomes(replay(layer, STEPS, sources()), rng)
    first = ["parcel_id", "use", "developed", "intensity", "built_pct", "permits", "zone", "acres"]
    return layer[[*first, *layer.columns.difference([*first, "geometry"]), "geometry"]]


def true_index(layer: pd.DataFrame) -> pd.DataFrame:
    """X b for each column of TRUTH."""
    zones = {f"zone[T.{zone}]": layer["zone"] == zone for zone in ("suburban", "mixed-use", "business")}
    columns = layer.assign(Intercept=1.0, **zones, **{"np.log(acres)": np.log(layer["acres"])})
    return columns[TRUTH.index].astype(float) @ TRUTH


def draw_outcomes(layer: GeoDataFrame, rng: np.random.Generator) -> GeoDataFrame:
    """The same parcels with outcomes drawn afresh from the true models."""
    lag, index = Lag(layer, WEIGHTS, RHO), true_index(layer).assign(farm=0.0)
    use = lag.choices(index[list(USES)].to_numpy(), rng)
    building = lag.latent(index["building"].to_numpy(), rng)
    return layer.assign(
        use=np.array(USES)[use],
        developed=building > 0,
        intensity=pd.cut(building, [*INTENSITY_CUTS.values(), np.inf], labels=list(INTENSITY_CUTS)),
        built_pct=np.ceil(100 * BUILT_PCT_SCALE * np.maximum(building, 0)) / 100,
        permits=rng.poisson(np.exp(lag.spread(index["permits"].to_numpy()))),
    )


def _placed(shapes: Array | list, **columns: Array | list) -> GeoDataFrame:
    geometry = shapely.transform(shapes, lambda xy: (xy + CORNER).round(3))
    return GeoDataFrame(columns, geometry=geometry, crs=CRS)


if __name__ == "__main__":
    generate().to_parquet(FILE, compression="zstd")
