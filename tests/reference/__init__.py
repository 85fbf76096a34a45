"""Results of other software and published tables.

katrina_y1.json and baltimore.json come from R's glm, spldv and spatialprobit and from spreg; each entry
names its package and settings. baltimore_k6.gal lists the six nearest neighbours that they used, since ties in
distance make the set ambiguous; libpysal ships the data. The CSV holds Tables 4-1 and 4-2 of Guci (2011).
"""

import json
from pathlib import Path

import geopandas as gpd
import libpysal

import spatialcore as sc
from tests.real_data import real_data

FOLDER = Path(__file__).parent
KATRINA = json.loads((FOLDER / "katrina_y1.json").read_text())
BALTIMORE = json.loads((FOLDER / "baltimore.json").read_text())


def katrina():
    """The layer and the weights that the reference results used."""
    layer = sc.read_layer(real_data("katrina.csv"), x="lon", y="lat", crs="EPSG:4326")
    return layer, sc.build_weights(layer, str(real_data("katrina_k11.gal")))


def baltimore():
    layer = gpd.read_file(libpysal.examples.get_path("baltim.shp"))
    return layer, sc.build_weights(layer, str(FOLDER / "baltimore_k6.gal"))
