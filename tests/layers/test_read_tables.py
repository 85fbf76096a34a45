import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spatialcore.common.errors import InputError
from spatialcore.layers import MakeMissing, Question, apply_step, notes, read_layer, read_source
from spatialcore.layers.missing_codes import find_sentinels
from spatialcore.layers.numbers import parse_numbers

CLEAN = "zip,use,price,lon,lat\n02139,café,1200.5,-71.1,42.36\n02140,farm,980,-71.12,42.37\n10001,farm,,-71.13,42.38\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN.encode(),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1200,5", "1.200,5").encode("cp1252"),
    "currency": CLEAN.replace("1200.5", '"$1,200.50"').encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "old line ends": CLEAN.replace("\n", "\r").encode(),
    "title": f"Parcels, 2022\n\n{CLEAN}".encode(),
    "padded title": f"Parcels;;;;\n;;;;\n{EUROPEAN}".encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n").encode(),
    "stated separator": f"sep=;\n{EUROPEAN}".encode(),
    "total row": f"{CLEAN}Total,,two thousand,,\n".encode(),
    "spaces and trailing commas": CLEAN.replace(",", " , ").replace("\n", ",\n").encode(),
    "no value": CLEAN.replace(",,", ",N/A,").encode(),
    "header again": CLEAN.replace("\n02140", "\nzip,use,price,lon,lat\n02140").encode(),
    "capitals": CLEAN.replace("lon,lat", "LONG,LAT").encode(),
    "long names": CLEAN.replace("lon,lat", "Site Longitude (deg),Site Latitude (deg)").encode(),
    "padding bytes": CLEAN.replace("farm", "farm\0", 1).encode(),
    "full-width and a full stop": CLEAN.replace("980", "９８０").replace("farm", "farm.", 1).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


def assert_clean(layer):
    assert layer["zip"].tolist() == ["02139", "02140", "10001"]
    assert layer["use"].tolist() == ["café", "farm", "farm"]
    np.testing.assert_array_equal(layer["price"], [1200.5, 980, np.nan])
    assert layer.geometry.x.tolist() == [-71.1, -71.12, -71.13]
    assert layer.geometry.y.tolist() == [42.36, 42.37, 42.38]
    assert layer.crs == 4326


def read(text, reader=read_layer, **options):
    return reader({"a.csv": text.encode()}, **options)


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_reads_however_it_was_saved(way):
    assert_clean(read_layer({"a.csv": SAVED_AS[way]}))


def test_a_workbook():
    book = openpyxl.Workbook()
    rows = [
        [2139, "café", 1200.5, -71.1, 42.36],
        [2140, "farm", 980, -71.12, 42.37],
        [10001, "farm", None, -71.13, 42.38],
    ]
    for row in [["Parcels"], [], ["zip", "use", "price", "lon", "lat"], *rows]:
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = "00000"
    book.create_sheet("empty")
    book.save(saved := io.BytesIO())
    assert_clean(read_layer({"a.xlsx": saved.getvalue()}))
    book.create_sheet("Read me").append(["Made in 2022"])
    book["empty"].append(["notes"])
    book.save(saved := io.BytesIO())
    with pytest.raises(Question, match="2 layers: 'Sheet', 'empty'"):
        read_layer({"a.xlsx": saved.getvalue()})


def test_rows_pasted_together_from_two_encodings():
    table = read_source({"a.csv": "a,b\n1,été\n2,côté\n".encode() + "3,café\n".encode("cp1252")})
    assert table["b"].tolist() == ["été", "côté", "café"]


def test_wkt_and_wkb(parcels):
    table = pd.DataFrame({"shape": parcels.to_wkt()["geometry"], "pin": parcels["pin"]})
    assert read(table.to_csv(index=False), crs=26986).geometry.tolist() == parcels.geometry.tolist()
    assert read(table.assign(shape="SRID=26986;" + table["shape"]).to_csv()).crs == 26986
    assert read(parcels.to_wkb(hex=True).to_csv()).geometry.tolist() == parcels.geometry.tolist()


def test_coordinates_are_asked_for_when_unclear():
    for header in ("a,b,c,d", "home_x,home_y,work_x,work_y"):
        text = f"{header}\n1,2,3,4\n5,6,7,8\n"
        with pytest.raises(Question) as asked:
            read(text)
        assert (asked.value.option, asked.value.choices) == ("coordinates", header.split(","))
        assert read(text, x=asked.value.choices[2], y=asked.value.choices[3]).geometry.y.tolist() == [4, 8]


def test_x_and_y_are_not_assumed_to_be_degrees():
    layer = read(CLEAN.replace("lon,lat", "x,y"))
    assert layer.crs is None and "EPSG:4326" in notes(layer)[-1]


def test_placeholder_coordinates_are_set_aside():
    good = "".join(f"-71.{row},42.{row}\n" for row in range(1, 9))
    layer = read(f"lon,lat\n0,0\n-9999,-9999\n,\nx,y\n{good}")
    assert len(layer) == 8 and layer.crs == 4326
    assert "0, 0: rows 1, 2." in " ".join(notes(layer))
    assert len(read("x,y\n0,0\n0,1\n1,0\n1,1\n")) == 4


def test_an_ambiguous_decimal_mark_is_settled_by_the_file_or_asked_about():
    assert read('x,y,n\n1.5,2,"1,234"\n3,4,5\n')["n"].tolist() == [1234, 5]
    assert read("x;y;n\n1,5;2;1.234\n3;4;5\n")["n"].tolist() == [1234, 5]
    assert read("x,y,n\n1,2,1.234\n3,4,5\n")["n"].tolist() == [1.234, 5]
    with pytest.raises(Question, match="1,234"):
        read("x;y;n\n1;2;1,234\n3;4;5\n")
    assert read("x;y;n\n1;2;1,234\n3;4;5\n", decimal=",")["n"].tolist() == [1.234, 5]


def test_codes_that_look_like_numbers_stay_codes():
    table = read("long,lot,state\n12345678901234567891,12E3,NA\n12345678901234567892,14,ZA\n", read_source)
    assert table.iloc[0].tolist() == ["12345678901234567891", "12E3", "NA"]


def test_spellings_are_merged_but_ids_are_not():
    ids = [f"k{row // 2}{'aA'[row % 2]}" if row < 4 else f"k{row}" for row in range(80)]
    uses = ["Residential", "residential ", "Residential", "Open  space", "Open space"] * 16
    table = read(pd.DataFrame({"id": ids, "use": uses}).to_csv(index=False), read_source)
    assert table["id"].tolist() == ids
    assert table["use"].value_counts().to_dict() == {"Residential": 48, "Open space": 32}
    assert "'residential' into 'Residential'" in " ".join(notes(table))


def test_a_sentinel_is_pointed_out_and_left_until_asked():
    layer = read("x,y,slope,price\n1,1,-9999,999\n2,2,3.5,1500\n3,3,4,700\n")
    assert find_sentinels(layer) == [("slope", -9999, 1)]
    assert layer["slope"][0] == -9999 and "'slope' holds -9999 in 1 row" in notes(layer)[-1]
    assert apply_step(layer, MakeMissing(column="slope", values=[-9999]))["slope"].isna().tolist() == [
        True,
        False,
        False,
    ]


def test_one_word_among_numbers_is_pointed_out():
    table = read(
        "id,price\n" + "".join(f"{row},{row}.5\n" for row in range(20)) + "20,see note\n", read_source
    )
    assert "'see note'" in notes(table)[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x,y,name\n1,2,a\n3,4,Smith, J\n5,6,b\n7,8,c\n9,9,d\n", "Line 3 .* 4 values"),
        ('x,y,name\n1,2,"a\n3,4,b\n', "line 2 .* never closed"),
        ("lon,lat\n71°06'W,42°21'N\n", "not coordinates"),
        ("<!DOCTYPE html><html></html>", "web page"),
    ],
)
def test_a_broken_table_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_numbers_are_read_to_the_last_digit(numbers):
    text = pd.Series([repr(number) for number in numbers])
    assert parse_numbers(text, ".").tolist() == numbers
    assert parse_numbers(text.str.replace(".", ","), ",").tolist() == numbers
