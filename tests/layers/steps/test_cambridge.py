import numpy as np
import pandas as pd

import spatialcore as sc
from spatialcore import layers
from tests.real_data import real_data


def test_the_assessors_rows_and_the_streets_reach_the_lots():
    files = {"assessor": "assessor.csv", "stations": "stations.geojson", "streets": "streets.geojson"}
    sources = {name: layers.read_source(real_data(f"cambridge_2014/{file}")) for name, file in files.items()}
    amounts = {"101": 1, "104": 2, "105": 3, "102": 1}
    homes = layers.Summary(name="homes", statistic="sum", column="UseCode", amounts=amounts)
    steps = [
        layers.JoinTable(source="assessor", key="ML", summaries=[homes]),
        layers.NetworkDistance("walk", "stations", "streets"),
        layers.DistanceToLayer(name="straight", source="stations"),
    ]
    layer = layers.replay(sc.read_layer(real_data("cambridge_2014/parcels.topojson")), steps, sources)
    raw = pd.read_csv(real_data("cambridge_2014/assessor.csv"), dtype=str)
    assert layer["homes"].sum() == raw["UseCode"][raw["ML"].isin(layer["ML"].dropna())].map(amounts).sum()
    detour = (layer["walk"] / layer["straight"]).dropna()
    assert len(detour) > 0.999 * len(layer) and detour.min() >= 1 and 1.2 < np.median(detour) < 1.4
