import io

import geopandas as gpd
import pandas as pd
import pytest

from spatialcore.layers import read_layer, write_layer, write_table
from spatialcore.layers.write import with_results

WITHOUT_A_CODE = "+proj=tmerc +lon_0=-71.3 +lat_0=42 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize("crs", [2249, 4326, WITHOUT_A_CODE])
@pytest.mark.parametrize("format", ["gpkg", "geojson", "csv"])
def test_results_keep_the_layers_crs_and_ids(parcels, format, crs):
    layer = parcels.to_crs(crs)
    results = pd.DataFrame(
        {True: [0.25, 0.5], "Fid": ["a", "b"], "fid": pd.Categorical(["c", "d"])}, index=[7, 2]
    )
    written = write_layer(with_results(layer, results), format)
    back = read_layer({f"a.{format}": written}, crs=crs if format == "csv" else None)
    assert back.set_index("pin")["True"].dropna().to_dict() == {"0002": 0.5, "0007": 0.25}
    assert back.loc[7, ["Fid", "fid_2"]].tolist() == ["a", "c"]
    assert back.geom_equals_exact(layer.set_crs(back.crs, allow_override=True), 1e-7).all()
    assert back.to_crs(26986).geom_equals_exact(parcels, 0.01).all()


def test_a_layer_without_ids_gets_its_row_numbers(parcels):
    layer = parcels.drop(columns="pin").iloc[3:7]
    written = write_layer(with_results(layer, layer[["value"]]), "geojson")
    assert gpd.read_file(io.BytesIO(written))["source_row"].tolist() == [4, 5, 6, 7]


def test_text_is_never_a_spreadsheet_formula():
    frame = pd.DataFrame({"=head": ["=1+1", "@a", "-b", "-5", "é"], "n": [-1.5] * 5}, index=[*"abcd", "+e"])
    back = pd.read_csv(io.BytesIO(write_table(frame)), index_col=0)
    assert back["'=head"].tolist() == ["'=1+1", "'@a", "'-b", "-5", "é"]
    assert back["n"].to_dict() == dict.fromkeys([*"abcd", "'+e"], -1.5)
