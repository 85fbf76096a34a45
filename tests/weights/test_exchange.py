"""GAL and GWT files, checked against libpysal's own reader and the files that it ships."""

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from spatialcore.common.errors import InputError
from spatialcore.weights import build_weights, read_weights, weights_matrix, write_weights
from tests.weights.shapes import by_rows, dense, scatter

THREE = pd.DataFrame({"code": ["007", "020", "100"], "name": ["a b", "c", "d"]})
CHAIN = [[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]


def read(content, name="w.gal", layer=THREE, key=None):
    return weights_matrix(read_weights(content, name, layer, key), layer.index).toarray()


def libpysal_reads(path, ids):
    theirs = libpysal.io.open(str(path)).read()
    order = pd.Index(map(str, theirs.id_order)).get_indexer(list(map(str, ids)))
    return by_rows(theirs.full()[0][np.ix_(order, order)])


@pytest.mark.parametrize("key", [None, "pin"])
@pytest.mark.parametrize("format", ["gal", "gwt"])
def test_files_read_back_with_their_islands(format, key):
    layer = scatter(80).assign(pin=[f"é{k}" for k in range(80)])
    graph = build_weights(layer, "inverse:200:2")
    expected = graph.sparse.toarray()
    assert len(graph.isolates)
    content = write_weights(graph, layer, format, key)
    order = np.random.default_rng(0).permutation(80) if key else np.arange(80)
    expected = by_rows(expected > 0) if format == "gal" else expected
    assert_allclose(read(content, f"w.{format}", layer.iloc[order]), expected[np.ix_(order, order)])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format, spec", [("gal", "knn:4"), ("gwt", "inverse:700")])
def test_libpysal_reads_our_files(format, spec, tmp_path):
    layer, path = scatter(40), tmp_path / f"w.{format}"
    path.write_bytes(write_weights(build_weights(layer, spec), layer, format))
    assert_allclose(libpysal_reads(path, range(1, 41)), dense(layer, spec))


def test_a_geoda_file_is_matched_by_the_key_that_it_names():
    layer = gpd.read_file(libpysal.examples.get_path("sids2.shp")).sample(frac=1, random_state=0)
    path = libpysal.examples.get_path("sids2.gal")
    assert_allclose(dense(layer, path), libpysal_reads(path, layer["FIPSNO"]))
    kept = layer.iloc[:60]
    assert_allclose(dense(kept, path), libpysal_reads(path, kept["FIPSNO"]))


def test_distances_in_a_gwt_file_are_pointed_out(tmp_path):
    layer = scatter(30)
    xy = layer.get_coordinates().to_numpy()
    lines = [f"{i + 1} {j + 1} {np.hypot(*xy[i] - xy[j])}" for i, j in np.argwhere(dense(layer, "knn:4"))]
    (path := tmp_path / "w.gwt").write_text("\n".join(["0 30 layer id", *lines]))
    with pytest.warns(UserWarning, match="probably distances"):
        build_weights(layer, path)
    assert_allclose(dense(layer, path, equal=True), dense(layer, "knn:4"))


@pytest.mark.parametrize(
    "content, key",
    [
        (b"3\n1 1\n2\n2 2\n1 3\n3 1\n2\n", None),
        (b"\xef\xbb\xbf3\r\n3 1\r\n2\r\n1 1\r\n2\r\n2 2\r\n3 1", None),
        (b"3\n0 1\n1\n1 2\n0 2\n2 1\n1\n", None),
        (b"3\n1 2\n1 2\n2 3\n1 3 3\n3 1\n2\n", None),
        (b"0 3 x CODE\n020 2\n007 100\n007 1\n020\n100 1\n020\n", None),
        (b"3\n20 2\n7 100\n7 1\n20\n100 1\n20\n", "code"),
    ],
    ids=["plain", "windows", "from zero", "self and repeats", "key in the header", "zeros lost"],
)
def test_dialects(content, key):
    assert_array_equal(read(content, key=key), CHAIN)


@pytest.mark.parametrize(
    "name, content, key, words",
    [
        ("w.gal", b"", None, "first line"),
        ("w.gal", bytes(range(256)), None, "first line"),
        ("w.gal", b"3\n1 1\n2\n2 2\n1", None, "record of unit '2' is incomplete"),
        ("w.gal", b"3\n1 1\n2\n2 1\n1\n", None, "states 3 units but describes 2"),
        ("w.gal", b"2\n1 1\n2\n2 1\n1\n", None, "describes 2 units but the layer has 3"),
        ("w.gal", b"3\n1 1\n2\n2 1\n9\n3 0\n", None, "do not match the layer"),
        ("w.gal", b"3\nx 1\ny\ny 1\nx\nz 0\n", None, "Name the column"),
        ("w.gal", b"3\n1 1\n2\n2 1\n1\n3 0\n", "ward", "no column 'ward'"),
        ("w.gwt", b"3\n1 2 1\n2 1\n", None, "line 3"),
        ("w.gwt", b"3\n1 2 -1\n2 1 nan\n", None, "2 weights are negative"),
        ("w.gwt", b"0 999999 x code\n007 5 1\n5 007 1\n", None, "links none"),
        ("w.txt", b"3\n", None, "not a weights file"),
    ],
)
def test_faulty_files_are_explained(name, content, key, words):
    with pytest.raises(InputError, match=words):
        read(content, name, key=key)


def test_ids_with_spaces_are_not_written():
    with pytest.raises(InputError, match="contain spaces"):
        write_weights(read_weights(b"3\n1 2 1\n", "w.gwt", THREE), THREE, "gal", "name")
