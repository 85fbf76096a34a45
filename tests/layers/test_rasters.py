import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.io import MemoryFile

import spatialcore as sc
from spatialcore.common.errors import InputError, LimitError
from spatialcore.layers import Question, read_layer, read_source
from spatialcore.layers.formats import group_names
from spatialcore.layers.rasters import class_colours, is_grid
from spatialcore.layers.steps.raster import SampleRaster
from spatialcore.layers.write import write_results
from tests.layers.test_read_gis import said, zipped
from tests.real_data import real_data

WEST, NORTH = 230_000, 900_400
USE = np.array([[1, 1, 2, 2], [1, 3, 2, 2], [0, 3, 3, 2], [0, 0, 3, 1]], "uint8")
FINE = np.arange(64, dtype="float32").reshape(8, 8) + 0.5
HEADER = f"ncols 3\nnrows 2\nxllcorner {WEST}\nyllcorner 900000\ncellsize 100\nNODATA_value -9999\n"


def tiff(values, size=100, west=WEST, north=NORTH, then=lambda raster: None, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    profile = {"crs": "EPSG:26986", "transform": Affine(size, 0, west, 0, -size, north)} | profile
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=len(bands),
            height=bands.shape[1],
            width=bands.shape[2],
            dtype=bands.dtype,
            **profile,
        ) as raster:
            then(raster)
            raster.write(bands)
        return memory.read()


def opened(content):
    return MemoryFile(content).open()


def test_files_and_bands_are_columns_and_cells_are_rows(tmp_path):
    slope = np.where(USE == 3, -9999, USE * 1.5).astype("float32")
    (tmp_path / "lu1985.tif").write_bytes(tiff(USE, nodata=0))
    (tmp_path / "slope.tif").write_bytes(tiff(slope, nodata=-9999))
    cells = read_layer([tmp_path / "lu1985.tif", tmp_path / "slope.tif"])
    assert list(cells) == ["lu1985", "slope", "geometry"] and cells.crs == 26986
    np.testing.assert_array_equal(cells["lu1985"], np.where(USE, USE, np.nan).ravel())
    np.testing.assert_array_equal(cells["slope"], np.where(USE == 3, np.nan, slope).ravel())
    assert cells.geometry[1].equals(shapely.box(WEST + 100, NORTH - 100, WEST + 200, NORTH))
    alone = read_layer(tmp_path / "lu1985.tif")
    assert alone["lu1985"].tolist() == USE[USE > 0].tolist() and "Left out 3 cells" in said(alone)
    stack = read_layer(
        {"lu.tif": tiff(np.stack([USE] * 4), then=lambda one: one.set_band_description(1, "old"))}
    )
    assert list(stack)[:4] == ["lu_old", "lu_2", "lu_3", "lu_4"] and len(stack) == 16


def test_grids_are_aligned_as_classes_or_as_amounts():
    classes = np.kron(USE * 10, np.ones((3, 3), "uint8"))
    classes[::3, ::3] = 90  # an average would feel these corners
    files = {"lu.tif": tiff(USE), "slope.tif": tiff(FINE, 50), "soil.tif": tiff(classes, 100 / 3)}
    cells = read_layer(
        files | {"rain.tif": tiff(USE + 0.5, west=WEST + 200), "depth.tif": tiff(USE + 0.5, west=WEST + 50)}
    )
    np.testing.assert_allclose(cells["slope"], FINE.reshape(4, 2, 4, 2).mean(axis=(1, 3)).ravel())
    assert cells["soil"].tolist() == (USE * 10).ravel().tolist()
    np.testing.assert_array_equal(cells["rain"][:4], [np.nan, np.nan, 1.5, 1.5])
    np.testing.assert_allclose(cells["depth"][:4], [1.5, 1.5, 2, 2.5])
    assert "'slope' was resampled onto the grid of 'lu.tif', as amounts, by their average" in said(cells)
    assert "'soil' was resampled onto the grid of 'lu.tif', as classes, from the nearest" in said(cells)
    assert "'rain' was resampled" not in said(cells)
    assert read_layer(files, classes=["lu"])["soil"][0] == pytest.approx((8 * 10 + 90) / 9)


def test_another_coordinate_system():
    """A plane that rises with longitude is known at every cell."""
    lon = -71.2 + 0.0001 * (np.arange(1000) + 0.5)
    degrees = tiff(np.tile(lon, (600, 1)), 0.0001, -71.2, 42.38, crs="EPSG:4326")
    cells = read_layer({"lu.tif": tiff(USE), "east.tif": degrees})
    np.testing.assert_allclose(cells["east"], cells.centroid.to_crs(4326).x, atol=2e-5)
    with pytest.raises(InputError, match="does not overlap"):
        read_layer({"lu.tif": tiff(USE), "b.tif": tiff(USE, west=0)})


def test_too_many_cells_are_met_with_a_window_or_coarser_ones(monkeypatch):
    monkeypatch.setenv("SPATIALCORE_MAX_UNITS", "20")
    files = {"slope.tif": tiff(FINE, 50)}
    with pytest.raises(Question, match="64 cells.*coarser.*window") as asked:
        read_layer(files)
    assert isinstance(asked.value, LimitError) and asked.value.choices[0] == "100"
    coarse = read_layer(files, cell_size=100)
    np.testing.assert_allclose(coarse["slope"], FINE.reshape(4, 2, 4, 2).mean(axis=(1, 3)).ravel())
    part = read_layer(files, window=(WEST + 50, NORTH - 100, WEST + 160, NORTH))
    assert part["slope"].tolist() == FINE[:2, 1:4].ravel().tolist()
    assert len(read_layer({"a.tif": tiff(np.where(FINE < 9, FINE, np.nan), 50)})) == 9
    for options in (
        {"window": (0, 0, 1, 1)},
        {"window": (1, 2)},
        {"cell_size": 5},
        {"classes": ["other"], "cell_size": 100},
    ):
        with pytest.raises(InputError, match="window|finer|no raster"):
            read_layer(files, **options)


def test_a_vast_raster_is_refused_from_its_header(tmp_path):
    profile = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "uint8", "crs": "EPSG:26986"}
    tiles = {"tiled": True, "sparse_ok": True, "blockxsize": 2048, "blockysize": 2048}
    rasterio.open(
        tmp_path / "a.tif", "w", transform=Affine(1, 0, WEST, 0, -1, NORTH), **profile, **tiles
    ).close()
    with pytest.raises(Question, match="40,000,000,000 cells"):
        read_layer(tmp_path / "a.tif")
    with pytest.raises(LimitError, match="RASTER_CELLS"):
        read_layer(tmp_path / "a.tif", cell_size=1000)
    assert len(read_layer(tmp_path / "a.tif", window=(WEST, NORTH - 5, WEST + 5, NORTH))) == 25


NAMES = ["forest", "built", "water"]
LEGENDS = {
    "lu.tif.aux.xml": "<PAMDataset><PAMRasterBand band='1'><CategoryNames><Category/>"
    + "".join(f"<Category>{name}</Category>" for name in NAMES)
    + "</CategoryNames></PAMRasterBand></PAMDataset>",
    "lu.aux.xml": "<PAMDataset><PAMRasterBand band='1'><GDALRasterAttributeTable>"
    + "".join(f"<FieldDefn><Name>{name}</Name></FieldDefn>" for name in ("Value", "Count", "Cover"))
    + "".join(f"<Row><F>{code}</F><F>9</F><F>{name}</F></Row>" for code, name in enumerate(NAMES, 1))
    + "</GDALRasterAttributeTable></PAMRasterBand></PAMDataset>",
    "lu.clr": "".join(f"{code} 0 99 0 255 {name}\r\n" for code, name in enumerate(NAMES, 1)),
    "lu.qml": "<!DOCTYPE qgis PUBLIC 'a' 'SYSTEM'><qgis>"
    + "".join(
        f"<paletteEntry value='{code}' label='{name}' color='#006300'/>" for code, name in enumerate(NAMES, 1)
    )
    + "</qgis>",
    "lu.tif.vat.dbf": None,
}


@pytest.mark.parametrize("sidecar", LEGENDS)
def test_class_names(tmp_path, sidecar):
    (tmp_path / "lu.tif").write_bytes(tiff(USE, nodata=0))
    if LEGENDS[sidecar]:
        (tmp_path / sidecar).write_text(LEGENDS[sidecar])
    else:
        pyogrio.write_dataframe(pd.DataFrame({"VALUE": [1, 2, 3], "CLASS": NAMES}), tmp_path / sidecar)
    files = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert list(group_names(list(files))) == ["lu"]
    for source in (tmp_path / "lu.tif", {"a.zip": zipped(files)}):
        assert read_layer(source)["lu"].tolist() == [NAMES[code - 1] for code in USE[USE > 0]]


def test_names_and_colours_come_back_out():
    def dress(raster):
        raster.write_colormap(1, {1: (0, 99, 0), 2: (200, 0, 0), 3: (0, 0, 255)})
        raster.update_tags(1, CLASS_1="forest", CLASS_2="built", CLASS_3="water")

    cells = read_layer({"lu1.tif": tiff(USE, nodata=0, then=dress), "lu2.tif": tiff(USE, nodata=0)})
    assert (
        cells["lu2"].tolist() == cells["lu1"].tolist() and class_colours(cells, "lu1")["built"] == "#c80000"
    )
    content = write_results(cells, cells[["lu1"]], "tif")
    with opened(content) as raster:
        assert (raster.read(1, masked=True).filled(0) == USE).all() and raster.colormap(1)[2][:3] == (
            200,
            0,
            0,
        )
    assert read_layer({"a.tif": content})["a"].tolist() == cells["lu1"].tolist()
    coded = read_layer({"a.tif": tiff(USE, then=lambda one: one.write_colormap(1, {1: (0, 99, 0)}))})
    assert coded["a"].dtype == "category" and coded["a"].tolist() == USE.ravel().tolist()


@pytest.mark.parametrize(
    "transform",
    [
        Affine(100, 0, WEST, 0, -50, NORTH),
        Affine(80, 60, WEST, 60, -80, NORTH),
        Affine(100, 0, WEST, 0, 100, NORTH),
    ],
)
def test_results_are_written_on_the_same_grid(transform):
    cells = read_layer({"lu.tif": tiff(USE, nodata=0, transform=transform)})
    some = cells[cells["lu"] > 1].sample(frac=1, random_state=0)
    with opened(write_results(some, pd.DataFrame({"p": some["lu"] / 7}), "tif")) as raster:
        assert (raster.transform, raster.crs.to_epsg(), raster.descriptions) == (transform, 26986, ("p",))
        np.testing.assert_array_equal(raster.read(1), np.where(USE > 1, USE / 7, np.nan))


def test_cells_from_other_files_are_written_too(parcels):
    for cells in (parcels, parcels.set_geometry(parcels.centroid)):
        with opened(write_results(cells.drop(5), cells[["value"]], "tif")) as raster:
            assert raster.transform == Affine(100, 0, WEST, 0, -100, 900_300)
            np.testing.assert_array_equal(
                raster.read(1)[::-1].ravel(), parcels["value"].mask(parcels.index == 5)
            )
    scattered = gpd.GeoDataFrame(geometry=shapely.points(np.random.default_rng(0).random((50, 2))))
    assert not is_grid(scattered) and not is_grid(parcels.set_geometry(parcels.rotate(20)))
    with pytest.raises(InputError, match="GeoPackage instead"):
        write_results(scattered, pd.DataFrame({"p": [0.5]}), "tif")


def test_plum_island_goes_out_as_a_raster_and_comes_back():
    cells = read_layer(real_data("plum_island_cells.csv"), crs=26986)
    back = read_layer({"lu.tif": write_results(cells, cells[["lu1985"]], "tif")})
    met = cells[::50].sjoin(back, predicate="within")
    assert len(back) == len(cells) and len(met) == len(cells[::50]) and met["lu1985"].equals(met["lu"])


def test_ascii_grids(parcels):
    files = {"a.asc": f"{HEADER}0.1 2 -9999\n4 5 6\n".replace("\n", "\r\n").encode("utf-8-sig")}
    cells = read_layer(files | {"a.prj": parcels.crs.to_wkt("WKT1_ESRI").encode()})
    assert cells["a"].tolist() == [0.1, 2, 4, 5, 6] and cells.crs.to_epsg() == 26986
    assert cells.total_bounds.tolist() == [WEST, 900_000, WEST + 300, 900_200]
    assert "no coordinate system" in said(read_layer({"a.txt": files["a.asc"]}))
    for body, cause in (
        ("1 2 3\n4 5 6\n7 8 9\n", "holds 9"),
        ("1 2 3\n4 5\n", "holds 5"),
        ("1 2 3\n4 x 6\n", "'x'"),
    ):
        with pytest.raises(InputError, match=cause):
            read_layer({"a.asc": (HEADER + body).encode()})


def test_scales_masks_and_undeclared_no_data():
    def dress(raster):
        raster.scales, raster.offsets = [0.5], [10]
        raster.write_mask(USE > 0)

    assert read_layer({"a.tif": tiff(USE, then=dress)})["a"].tolist() == (USE[USE > 0] / 2 + 10).tolist()
    assert "holds -9999 in 3 rows" in said(read_layer({"a.tif": tiff(np.where(USE, USE, -9999.0))}))


def test_a_raster_reaches_no_other_file(tmp_path):
    (other := tmp_path / "other.tif").write_bytes(tiff(np.full((4, 4), 777, "float32")))
    vrt = f'<VRTDataset rasterXSize="4" rasterYSize="4"><VRTRasterBand band="1"><SimpleSource><SourceFilename>{other}'
    with pytest.raises(InputError, match="VRT"):
        read_layer({"a.tif": f"{vrt}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>".encode()})
    linked = tiff(FINE, 50, then=lambda one: one.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other)))
    assert read_layer({"a.tif": linked}, cell_size=100)["a"].max() < 64
    with pytest.raises(InputError, match="damaged"):
        read_layer({"a.tif": tiff(np.tile(FINE, (9, 9)))[:-5000]})


@pytest.mark.parametrize("crs", [26986, 4326])
def test_a_raster_is_sampled_by_the_area_in_each_cell(crs):
    lots = [(50, 100, 250, 0), (110, 120, 120, 110), (0, 300, 150, 200), (900, 10, 910, 0)]
    lots = gpd.GeoDataFrame(
        geometry=[shapely.box(WEST + a, NORTH - b, WEST + c, NORTH - d) for a, b, c, d in lots], crs=26986
    ).to_crs(crs)
    sources = {"r": read_source({"lu.tif": tiff(USE, nodata=0)}, window=lots)}

    def sampled(statistic, **more):
        return SampleRaster(name="v", source="r", column="lu", statistic=statistic, **more).apply(
            lots.copy(), sources
        )["v"]

    np.testing.assert_allclose(sampled("mean"), [1.25, 3, 3, np.nan], atol=1e-4)
    np.testing.assert_array_equal(sampled("majority"), [1, 3, 3, np.nan])
    np.testing.assert_allclose(sampled("share", values=[2]), [0.25, 0, 0, np.nan], atol=1e-4)
    lots = lots.set_geometry(lots.representative_point())[1:2]
    assert sampled("majority").tolist() == [3]


def test_dated_rasters_feed_a_history():
    generator = np.random.default_rng(0)
    slope = generator.normal(size=(20, 20))
    before = np.where(generator.random(slope.shape) < 0.2, 2, 1).astype("uint8")
    after = np.where(generator.normal(size=slope.shape) - slope > 1, 2, before).astype("uint8")
    before[0, 0] = 0
    maps = {"lu1985.tif": tiff(before, nodata=0), "lu1991.tif": tiff(after), "slope.tif": tiff(slope)}
    history = sc.History.from_maps({1985: "lu1985", 1991: "lu1991"}, at_risk=[1], became=[2])
    fit = sc.fit("change ~ slope", read_layer(maps), structure="none", history=history)
    assert abs(fit.params["slope"] + 1) < 3 * fit.bse["slope"] < 0.6
    with opened(write_results(fit.layer, fit.predict(), "tif")) as raster:
        assert raster.shape == (20, 20) and raster.transform == Affine(100, 0, WEST, 0, -100, NORTH)
