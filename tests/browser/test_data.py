import geopandas as gpd
import numpy as np
import shapely

from spatialcore.project import Project

X, Y, SIDE = 230_000, 900_000, 16


def test_raw_layers_in_three_coordinate_systems_become_a_fitted_model(app, tmp_path):
    x, y = (100.0 * axis.ravel() for axis in np.mgrid[:SIDE, :SIDE])
    to_station, east = np.hypot(x + 50 - 400, y + 50 - 1200), x >= 800
    built = 1 - to_station / 600 + east + np.random.default_rng(0).normal(size=len(x)) > 0
    cells = shapely.box(X + x, Y + y, X + x + 100, Y + y + 100)
    gpd.GeoDataFrame({"use": np.where(built, "built", "open")}, geometry=cells, crs=26986).to_file(
        tmp_path / "lots.shp"
    )
    halves = [shapely.box(X + west, Y, X + west + 800, Y + 1600) for west in (0, 800)]
    gpd.GeoDataFrame({"zone": ["west", "east"]}, geometry=halves, crs=26986).to_crs(2249).to_file(
        tmp_path / "zoning.gpkg"
    )
    station = gpd.GeoSeries([shapely.Point(X + 400, Y + 1200)], crs=26986).to_crs(4326)[0]
    (tmp_path / "stations.csv").write_text(
        f"name;LONG;LAT\nCentral;{station.x};{station.y}\n".replace(".", ",")
    )

    app.open("data").upload(*tmp_path.glob("lots.*")).wait_for("256 polygons")
    app.map().assert_painted(colours=2)
    app.click("Further layers").upload(tmp_path / "zoning.gpkg", tmp_path / "stations.csv", label="Zoning")
    app.wait_for("Added").click("Make a variable")
    app.choose("To the nearest of", "stations").click("Add this step").wait_for("Done.")
    assert "dist_stations_m" in app.map().legend()
    app.choose("What to make", "Zone or other value").click("Add this step").wait_for("Done. 'zone'")
    app.choose("What to make", "Distance to a point").map().click(0.25, 0.25)
    app.click("Add this step").wait_for("Done. 'dist_point_m'")

    app.open("model").click("Use the six nearest neighbours").choose("What do you want to explain?", "use")
    app.choose("What might explain it?", "dist_stations_m", "zone").click("Fit the model").wait_for(
        "Coefficients"
    )
    project = Project.open(app.open("start").download("Save the project"))
    layer, fit = project.layer, project.fits[project.active_fit]
    np.testing.assert_allclose(layer["dist_stations_m"], to_station, rtol=2e-4)
    np.testing.assert_allclose(layer["dist_point_m"], to_station, atol=15)  # a click is good to a few pixels
    assert (layer["zone"] == "east").tolist() == east.tolist()
    assert fit.sound and {"dist_stations_m", "zone"} <= set(fit.problem.used_columns)
