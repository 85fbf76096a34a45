"""The whole table decides what 1.250 means, or the user does."""

import io

import openpyxl
import pytest

from spatialcore.layers import Question, read_layer, read_source, read_table
from tests.cases import FOLDER
from tests.layers.test_read_gis import said


def read(text, **options):
    return read_source({"a.csv": text.encode()}, **options)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content


def test_the_workbook_with_points_for_thousands():
    layer = read_layer(FOLDER / "xlsx-thousands-points/lots.xlsx")
    assert layer["area"].tolist() == [1250, 980, 12400] and layer["price"].tolist() == [
        1250000.5,
        980.25,
        12400,
    ]
    assert layer.geometry.x[0] == -71.127472


def test_a_sheets_true_numbers_are_never_read_again():
    table = read_source(workbook(["a", "b", "c"], [1.234, 1.234, "2,5"], [12.456, "1.250", "3"]))
    assert table[["a", "b"]].to_numpy().tolist() == [[1.234, 1.234], [12.456, 1250]]


def test_text_in_a_gis_file_follows_its_other_columns(parcels, tmp_path):
    parcels.assign(area=["1.250", "980"] * 6, price="1.200,50").to_file(tmp_path / "a.gpkg")
    assert read_layer(tmp_path / "a.gpkg")["area"].tolist() == [1250, 980] * 6


def test_a_sign_in_the_last_row_counts():
    table = read("a\tb\n" + "1.250\t3\n" * 3000 + "2.500\t3,5\n" * 3)
    assert table["a"][0] == 1250


@pytest.mark.parametrize(
    "source",
    [
        lambda: workbook(["a", "b"], ["1.250", 1.5], ["2.375", 2]),
        lambda: {"a.csv": b"a,b\n1.250,1\n980,2\n"},
        lambda: {"a.csv": b"a;b;c\n1.250;1.5;2,5\n2.375;2.5;3,5\n"},
        lambda: {"a.csv": b"a,b\n" + b"1.250,1\n" * 20 + b'"3,5",1\n'},
        lambda: {"a.csv": b"a,b\n" + b"1.250,1\n" * 20 + b'2.500,"3,5"\n'},
    ],
)
def test_what_is_still_open_is_asked(source):
    with pytest.raises(Question, match="1.250") as asked:
        read_source(source())
    assert asked.value.option == "decimal"
    assert [read_source(source(), decimal=mark)["a"][0] for mark in ".,"] == [1.25, 1250]


def test_ids_have_no_say_and_degrees_are_never_thousands():
    assert read("parcel_id,a\n1.234.567,1.125\n1.234.568,2.375\n")["a"].tolist() == [1.125, 2.375]
    assert read("lon;lat;price\n-71.125;42.375;2,5\n-71.126;42.376;3,5\n").geometry.y.tolist() == [
        42.375,
        42.376,
    ]


def test_a_census_download():
    table = read_source(FOLDER / "census-download/income.csv")
    assert table["B19013_001E"].tolist() == list(range(50000, 50006)) and "row of labels" in said(table)
    table = read(
        'GEO_ID,E\nGeography,Estimate!!Income\n1US1,"250,000+"\n1US2,-\n1US3,51000\n1US4,(X)\n1US5,7.5\n'
    )
    assert table["E"].fillna(0).tolist() == [250000, 0, 51000, 0, 7.5]


def test_a_row_of_units_is_skipped_and_a_row_of_data_is_not():
    assert read("lot,area,price\n,m2,USD\nA,5,7\nB,6,8\n")["area"].tolist() == [5, 6]
    assert len(read("lot,area,price\nA,pending,pending\nB,6,8\nC,7,9\n")) == 3


def test_a_plain_table():
    table = read_table(io.StringIO("Zone;a;b\n1.10;1,5;3\n01;2;x\n"), as_text=["zone"])
    assert table.to_numpy().tolist() == [["1.10", 1.5, "3"], ["01", 2, "x"]]


def test_what_stands_around_a_table_is_not_part_of_it():
    table = read("```csv\nlot,price,share\n,$,(%)\nA,5,7\nB,6,8\nTotal,11,15\n```\n")
    assert table.to_numpy().tolist() == [["A", 5, 7], ["B", 6, 8]] and "headed 'Total'" in said(table)
    assert len(read("lot,kind\nTotal,1\nA,2\nTotal,3\n")) == 3
