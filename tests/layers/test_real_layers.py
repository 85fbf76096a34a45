import numpy as np
import pandas as pd

from spatialcore import layers
from tests.real_data import real_data


def test_four_raw_cambridge_layers_agree_with_the_prepared_one():
    files = {"zoning": "zoning_shp.zip", "stations": "stations_shp.zip", "roads": "major_roads.geojson"}
    sources = {name: layers.read_source(real_data(f"cambridge/{file}")) for name, file in files.items()}
    steps = [
        layers.OverlayAttribute(name="zone", source="zoning", column="ZONE_TYPE"),
        layers.DistanceToLayer(name="dist_station_m", source="stations"),
        layers.DistanceToLayer(name="dist_major_road_m", source="roads"),
        layers.Area(name="lot_sqft", unit="sqft"),
    ]
    made = layers.replay(layers.read_layer(real_data("cambridge/parcels_shp.zip")), steps, sources)
    ready = layers.read_layer(real_data("cambridge/parcels_ready.gpkg"))
    assert made["LOC_ID"].tolist() == ready["loc_id"].tolist()
    assert (made["zone"] == ready["zone"]).mean() > 0.995
    np.testing.assert_allclose(made["lot_sqft"], ready.area / 0.3048**2, rtol=2e-4, atol=0.1)
    # The prepared lot size is the assessor's figure, not a measurement of the shape.
    np.testing.assert_allclose(made["lot_sqft"], ready["lot_sqft"], rtol=0.005)
    for name in ("dist_station_m", "dist_major_road_m"):
        gap = (made[name] - ready[name]).abs()
        # The prepared file rounds to 0.1 m. An interior point depends a little on the plane it is
        # found on, but both lie in the same parcel.
        assert gap.median() < 0.05 and gap.quantile(0.99) < 2
        assert (gap <= 2 * made.minimum_bounding_radius() + 0.2).all()


def test_plum_island_conversion_matches_a_plain_count():
    cells = pd.read_csv(path := real_data("plum_island_cells.csv")).query("lu1985 == 'forest'")
    step = layers.Conversion(
        name="built", before="lu1985", after="lu1999", at_risk=["forest"], became=["built"]
    )
    layer = layers.apply_step(layers.read_layer(path, crs=26986), step)
    assert layer["built"].equals(cells["lu1999"] == "built") and layer["built"].any()
