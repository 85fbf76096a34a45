"""The simulated county as a grid of land shares. Its cells add up parcels, so it has no true parameters."""

from geopandas import GeoDataFrame

from spatialcore.layers import replay
from spatialcore.layers.grid import to_grid

from . import county

CELL_METRES = 400
WEIGHTS = "queen"
FORMULA = (
    "residential + commercial + industrial + farm ~ "
    "zone + dist_town_km + dist_road_km + floodplain + soil + slope_pct"
)
FIT_OPTIONS = {
    "total": "area_acres",
    "area_unit": "acres",
    "free_scale": True,
    "reference": {"zone": "large-lot"},
}


def load() -> GeoDataFrame:
    variables = ["zone", "township", "floodplain", "soil", "slope_pct"]
    grid = to_grid(county.load(), "use", CELL_METRES, outside=["farm"], variables=variables, unit="acres")
    return replay(grid, county.STEPS, county.sources())
