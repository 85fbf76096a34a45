"""Three scenarios worth discussing in the simulated county."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from spatialcore.analysis.scenarios import Change, Rule, Scenario, ScenarioArea, Shape

from . import county, county_map

# Metres from the county's south-west corner.
_BETWEEN_THE_TOWNS = shapely.box(7_400, 0, 10_600, county_map.HEIGHT)
_BYPASS = [(5_330, 2_600), (6_500, 3_100), (7_100, 4_200), (7_000, 5_300), (6_600, 6_000), (5_900, 6_400)]


def county_scenarios(layer: GeoDataFrame) -> dict[str, Scenario]:
    def placed(line: shapely.Geometry, **fields: object) -> Shape:
        moved = shapely.transform(line.simplify(5), lambda xy: np.round(xy + county.CORNER))
        return Shape.of(moved, layer.crs, **fields)

    road = county_map.ROADS["Route 18"] & _BETWEEN_THE_TOWNS
    corridor = placed(road, buffer=400, name="Route 18 between Millbrook and Ashford")
    northfield = ScenarioArea(
        [
            Rule(column="township", values=("Northfield",)),
            Rule(column="zone", values=("suburban",), mode="keep"),
        ]
    )
    return {
        "Mixed use along Route 18": Scenario(
            [Change("zone", set="mixed-use", where=corridor)],
            note="Shops and flats are allowed along the road between the two largest towns. "
            "How much of the new commerce lands outside the rezoned strip?",
        ),
        "Northfield goes large-lot": Scenario(
            [Change("zone", set="large-lot", where=northfield)],
            hold_totals=True,
            note="One township restricts building, but the county needs as many homes as before. "
            "Which townships get them, and whose farms go?",
        ),
        "Millbrook bypass": Scenario(
            [Change("dist_road_km", new_feature=placed(shapely.LineString(_BYPASS), name="the bypass"))],
            note="A new road skirts the east of Millbrook, and the zoning stays as it is. "
            "What does access alone attract?",
        ),
    }
