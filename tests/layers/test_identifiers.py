"""An id comes out as it went in, from every format."""

import io
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from spatialcore.layers import JoinTable, apply_step, notes, read_layer, read_source, write_layer
from spatialcore.layers.codes import labels
from tests.cases import FOLDER

WRITTEN = {
    "dotted": ["12.1", "12.10", "12.2", "12.20"],
    "padded": ["007", "07", "7", "070"],
    "exponent": ["1E5", "12E3", "100000", "3"],
    "dates": ["2020/01/02", "2020/01/03", "2020/11/12", "2021/01/02"],
    "times": ["12:30", "12:31", "01:02", "03:04"],
    "case": ["a1B", "A1b", "a1b", "c2"],
    "spaces": ["12  3", "12 3", "1 23", "12   3"],
    "long": ["9007199254740993", "9007199254740992", None, "12345678901234567890123"],
}
LONG = [9007199254740993, None, 9007199254740992, 123456789012345678]


def saved(layer, form, folder):
    path = folder / f"lots.{form}"
    table = pd.DataFrame(layer.to_wkt()).rename(columns={"geometry": "wkt"})
    if form == "csv":
        table.to_csv(path, index=False)
    elif form == "xlsx":
        table.to_excel(path, index=False)
    elif form == "dta":
        table.fillna("").to_stata(path, write_index=False, version=118)
    elif form == "parquet":
        layer.to_parquet(path)
    else:
        layer.to_file(path, **({"SPATIAL_INDEX": "NO"} if form == "fgb" else {}))
    return path


def as_written(values):
    return [None if pd.isna(value) else str(value) for value in values]


@pytest.mark.parametrize(
    "form", ["csv", "xlsx", "dta", "parquet", "gpkg", "shp", "geojson", "geojsonl", "gml", "tab", "mif"]
)
def test_text_ids_stay_as_written_whatever_the_column_is_called(parcels, tmp_path, form):
    ids = {f"k_{name}": values for name, values in WRITTEN.items()} | {
        "tract": ["101.10", "102", "103.20", "104"]
    }
    layer = read_layer(saved(parcels[["geometry"]].head(4).assign(**ids), form, tmp_path))
    assert {name: as_written(layer[name]) for name in ids} == ids


@pytest.mark.parametrize("form", ["csv", "parquet", "gpkg", "shp", "geojson", "fgb"])
def test_a_gap_does_not_alter_whole_ids(parcels, tmp_path, form):
    ids = {"k": LONG, "lot_id": [101, 102, None, 104], "k2": [25017352101, None, 25017352102, 25017352103]}
    layer = (
        parcels[["geometry"]].head(4).assign(**{name: pd.array(one, "Int64") for name, one in ids.items()})
    )
    layer = read_layer(saved(layer.assign(rooms=pd.array([3, None, 4, 5], "Int64")), form, tmp_path))
    assert {name: as_written(layer[name]) for name in ids} == {
        name: as_written(one) for name, one in ids.items()
    }
    assert layer["rooms"].sum() == 12
    assert "101.0" not in write_layer(layer.assign(n=[101, None, 1, 2]), "csv").decode()


def test_ids_past_64_bits(parcels, tmp_path):
    ids = [2**64 - 1, 2**64 - 2, 2**63, 5]
    features = json.loads(parcels.head(4).to_json())
    for feature, value in zip(features["features"], ids, strict=True):
        feature["properties"] |= {"k": value, "said": f"is: {value}, they say"}
    layer = read_layer({"a.geojson": json.dumps(features).encode()})
    assert as_written(layer["k"]) == as_written(ids) and layer["said"][0] == f"is: {ids[0]}, they say"
    pa.parquet.write_table(pa.table({"k": pa.array(ids, pa.uint64())}), tmp_path / "a.parquet")
    assert as_written(read_source(tmp_path / "a.parquet")["k"]) == as_written(ids)


def test_repeated_feature_ids_are_kept(parcels):
    features = json.loads(parcels.head(3).to_json())
    for feature, value in zip(features["features"], [7, 3, 7], strict=True):
        feature["id"] = value
    layer = read_layer({"a.geojson": json.dumps(features).encode()})
    assert (layer["id"].tolist(), layer["pin"].tolist()) == ([7, 3, 7], ["0000", "0001", "0002"])


def test_dotted_ids_join():
    lots = read_layer(FOLDER / "dotted-ids/lots.gpkg")
    assert lots["parcel_id"].tolist() == ["12.1", "12.10", "12.2", "12.20"]
    sales = read_source({"a.csv": b"parcel_id,price\n12.10,5\n12.20,7\n"})
    joined = apply_step(lots, JoinTable(source="sales", key="parcel_id"), {"sales": sales})
    assert joined["price"].fillna(0).tolist() == [0, 5, 0, 7]


def test_amounts_are_not_taken_for_ids():
    table = read_source(
        {"a.csv": b"price,far,b,lot,NO2\n12.1,0.5,-1.5,0.25,1.50\n12.10,0.50,-1.50,1.50,2.5\n"}
    )
    assert table.to_numpy().tolist() == [[12.1, 0.5, -1.5, 0.25, 1.5], [12.1, 0.5, -1.5, 1.5, 2.5]]


def test_what_spreadsheets_do_to_ids():
    table = read_source(
        {"a.csv": b'zip,parcel_id,lot_no\n="02139",1.23457E+15,101.0\n="10001",1.23457E+15,\n'}
    )
    assert table["zip"].tolist() == ["02139", "10001"] and labels(table["lot_no"])[0] == "101"
    assert "'parcel_id' holds 1.23457E+15: a spreadsheet" in " ".join(notes(table))
    book = openpyxl.Workbook()
    for row in [["tract", "zip"], [101.1, 21391234], [101.25, 100011234]]:
        book.active.append(row)
    for tract, code in book.active.iter_rows():
        tract.number_format, code.number_format = "0.00", "00000-0000"
    book.save(content := io.BytesIO())
    assert read_source(content).to_numpy().tolist() == [["101.10", "02139-1234"], ["101.25", "10001-1234"]]


def test_one_oddly_typed_amount_makes_no_ids_of_the_rest():
    rows = "".join(f"{row % 90 + 10}.1,{900 + 10 * row}\n" for row in range(200))
    table = read_source({"a.csv": f"b,price\n{rows}12.10,0980\n".encode()})
    assert table.iloc[-1].tolist() == [12.1, 980]
