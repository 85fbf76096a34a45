"""The simulated town taken apart into the separate, untidy files that a county would hand out."""

from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from data import growth

_USES = {
    "park": "CITY PARK",
    "industrial": "WAREHOUSE",
    "vacant": "VACANT LAND",
    "commercial": "RETAIL STORE",
}
_HOUSES = {1: "SINGLE FAMILY", 2: "DUPLEX"}


@cache
def county_files() -> dict[str, pd.DataFrame]:
    """Lots of three homes or more are condominiums, with an assessor's row for each flat."""
    town, rng = growth.load(), np.random.default_rng(0)
    words = town["use"].map(_USES).fillna(town["homes"].map(_HOUSES)).fillna("CONDOMINIUM")
    roll = pd.DataFrame({"PARID": town["parcel_id"], "LU_DESC": words, "YR_BLT": town["year_built"]})
    roll = roll.loc[roll.index.repeat(np.where(words == "CONDOMINIUM", town["homes"], 1))]
    roll = roll.sample(frac=1, random_state=0).reset_index(drop=True)
    zones = town.buffer(1).to_frame("geometry").assign(ZN_DIST=town["zone"]).dissolve("ZN_DIST").reset_index()
    lots = gpd.GeoDataFrame(
        {"OBJECTID": np.arange(len(town)) + 1, "PIN": town["parcel_id"]}, geometry=town.geometry
    )
    headings = {
        "zone": "District",
        "storeys": "Stories",
        "lot_per_dwelling_sqft": "Lot area per unit (sq ft)",
    }
    return {
        "export_1": lots.to_crs(4326),
        "districts_zoning": zones,
        "roll": roll.assign(OBJECTID=roll.index + 1, SALE_YR=rng.integers(1990, 2025, len(roll))),
        "rail": growth.sources()["stations"],
        "centerlines": growth.sources()["streets"],
        "table_4": growth.zoning().rules.table().rename(columns=headings),
    }


def write_county_files(folder: Path) -> list[Path]:
    paths = []
    for name, frame in county_files().items():
        if isinstance(frame, gpd.GeoDataFrame):
            paths.append(folder / f"{name}.geojson")
            frame.to_file(paths[-1])
        else:
            paths.append(folder / f"{name}.csv")
            frame.to_csv(paths[-1], index=False)
    return paths
