from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from shapely import Point
from streamlit.testing.v1 import AppTest

from pages.parts.data.forms import TOOLS
from pages.parts.workspace.holdings import Workspace
from spatialcore.layers import Area, FilterRows
from spatialcore.project import Project

APP = str(Path(__file__).parents[3] / "app.py")


class Page:
    def __init__(self, project=None):
        self.workspace = Workspace(project)
        self.app = AppTest.from_file(APP, default_timeout=120)
        self.app.session_state["workspace"] = self.workspace
        self.app.run().switch_page("pages/data.py").run()

    @property
    def project(self):
        return self.workspace.project

    def widget(self, kind, label):
        return next(widget for widget in self.app.get(kind) if widget.label.startswith(label))

    def set(self, kind, label, value):
        self.widget(kind, label).set_value(value).run()
        return self

    def press(self, label):
        self.widget("button", label).click().run()
        return self

    def upload(self, label, files):
        return self.set("file_uploader", label, [(name, data, "text/plain") for name, data in files.items()])

    def said(self, kind):
        return " ".join(element.value for element in self.app.get(kind)).replace("\\", "")


@pytest.fixture
def project(parcels):
    project = Project(parcels.assign(later=["house", "house", "café"] * 4, code=[1, 2, 3, 3] * 3))
    project.add_source(
        "zones", gpd.GeoDataFrame({"zone": ["A"]}, geometry=[parcels[:4].union_all()], crs=26986)
    )
    project.add_source("sales", pd.DataFrame({"price": [5.0], "PIN": ["0002"]}))
    return project


def test_questions_are_asked_in_turn_then_the_crs_and_the_sentinel():
    table = "a;b;use;slope\n230000;900000;Жилая;-9999\n230100;900100;Поле;2,5\n230200;900150;Поле;3\n"
    page = Page().upload("Parcels", {"town.csv": table.encode("cp1251")})
    page.set("selectbox", "The text is in", "cp1251").set("selectbox", "East", "a")
    assert page.project is None
    page.set("selectbox", "North", "b")
    assert page.project.layer["use"][0] == "Жилая" and "no coordinate system" in page.said("warning")
    page.set("text_input", "Coordinate system", "EPSG:4326").press("Set it")
    assert "cannot be in" in page.said("error")
    page.set("text_input", "Coordinate system", "26986").press("Set it").press("Make it missing")
    assert page.project.layer.crs == 26986 and page.project.layer["slope"].count() == 2
    assert not page.said("warning") and not page.said("error")


def test_loose_parts_and_further_layers_arrive_together(parcels, shapefile):
    stops = gpd.GeoSeries([Point(-71.1, 42.3)], crs=4326).to_json().encode()
    page = Page().upload("Parcels", shapefile(parcels) | {"parcels.sbn": b"\0", "stops.geojson": stops})
    page.set("selectbox", "Which holds", "parcels")
    assert (len(page.project.layer), list(page.project.sources)) == (12, ["stops"])


def test_a_failed_upload_loses_nothing(project):
    project.add_step(Area(name="area"))
    page, layer = Page(project), project.layer
    page.upload("Parcels", {"a.shp": b"nonsense"})
    page.upload("Zoning", {"fine.csv": b"a,b\n1,2\n", "cut.zip": b"PK\x03\x04"})
    assert "lacks 'a.shx'" in page.said("error") and "damaged or incomplete" in page.said("error")
    assert page.project is project and project.layer is layer and list(project.sources) == ["zones", "sales"]


def test_every_tool_makes_its_step(project):
    page = Page(project)
    page.app.session_state[f"data:point:{page.workspace.edition}"] = Point(230_000, 900_000)
    answers = {
        "Surroundings within a radius": [("multiselect", "Classes", ["farm"])],
        "Group codes into classes": [("multiselect", "Codes of class 1", ["0001"])],
        "Change between two dates": [
            ("multiselect", "Classes that could", ["farm"]),
            ("checkbox", "Keep the other", True),
        ],
        "Keep only some units": [("selectbox", "Keep the units", "value"), ("number_input", "At least", 1.0)],
        "Merge rare classes": [("selectbox", "Column", "use"), ("number_input", "Merge classes", 4)],
        "Put classes in order": [("multiselect", "Its classes", ["other", "house", "café"])],
        "Make a value missing": [("multiselect", "Values that", ["0005"])],
        "Correct the coordinate system": [("text_input", "The coordinates are", "EPSG:6491")],
    }
    for count, tool in enumerate(sorted(TOOLS, key=lambda tool: "coordinate" not in tool), 1):
        page.set("selectbox", "What to make", tool)
        for answer in answers.get(tool, []):
            page.set(*answer)
        page.press("Add this step")
        assert not page.said("error") and len(project.steps) == count, tool
    assert len({step.kind for step in project.steps}) == len(TOOLS)
    assert project.layer.loc[2, ["zone", "price", "share_zones"]].tolist() == ["A", 5, pytest.approx(1)]


def test_a_name_is_not_reused_and_a_step_is_undone(project):
    project.add_step(Area(name="area_acres"))
    project.add_step(FilterRows(column="area_acres", rule="at least", values=[1]))
    page = Page(project).set("selectbox", "What to make", "Area").press("Add this step")
    assert "already a column 'area_acres'" in page.said("error")
    page.set("selectbox", "What to make", "Correct the coordinate system")
    page.set("text_input", "The coordinates are", "EPSG:2249").press("Add this step")
    assert "'area_acres' would keep values measured in the old" in page.said("error")
    assert "A later step needs this one" in page.press("Undo").said("error")
    page.app.button(key="data:undo:1").click().run()
    assert "area_acres" not in page.press("Undo").project.layer


def test_a_sample_opens():
    page = Page().press("Use this sample")
    assert page.project.sample == "county" and not page.said("error") and not page.said("warning")
