"""Projects to report on, and a reader for the result."""

from functools import cache
from html.parser import HTMLParser

import geopandas as gpd
import numpy as np
import shapely

import spatialcore as sc
from data import growth
from spatialcore import layers
from spatialcore.analysis.forecasts import ForecastRequest

# Text that would be markup in the report, or code in the script, were it not kept as text.
AWKWARD = "<script>alert(1)</script> {{ 7 }} ''' \"\"\" \\"


class Report(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.words = set(), [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


def make_project(formula="use ~ road + zone", model="multinomial-logit", uploaded=False, **options):
    generator = np.random.default_rng(1)
    x, y = (100.0 * axis.ravel() for axis in np.mgrid[:15, :15])
    zone = generator.choice(["open", AWKWARD], 225)
    index = 1 - y / 700 + (zone == "open") + generator.normal(size=225)
    layer = gpd.GeoDataFrame(
        {
            "use": np.array(["farm", "home", AWKWARD])[np.digitize(index, [0, 1])],
            "built": index > 0,
            "price": index,
            "permits": generator.poisson(np.exp(index / 2)),
            "zone": zone,
            "north": y,
        },
        geometry=shapely.box(230_000 + x, 900_000 + y, 230_100 + x, 900_100 + y),
        crs=26986,
    )
    project = sc.Project(layer, name=AWKWARD)
    road = gpd.GeoDataFrame(
        geometry=[shapely.LineString([(230_000, 900_000), (231_500, 900_200)])], crs=26986
    )
    project.add_source(AWKWARD, road.to_crs(4326))
    project.add_step(layers.DistanceToLayer(name="road", source=AWKWARD, unit="km"))
    project.add_step(layers.FilterRows(column="north", rule="at most", values=[1300]))
    graph = sc.build_weights(project.layer, "rook", link_islands=True)
    saved = ("mine.gal", {"uploaded": True}) if uploaded else ("rook", {"link_islands": True})
    project.set_weights(AWKWARD, *saved, graph)
    project.add_fit(AWKWARD, sc.fit(formula, project.layer, graph, model, **options), AWKWARD)
    area = shapely.box(230_000, 900_000, 230_600, 900_600)
    project.scenarios[f"{AWKWARD}\nraise SystemExit"] = sc.Scenario(
        [sc.Change("zone", set=AWKWARD, where=area)], note=AWKWARD
    )
    project.scenarios["Nearer"] = sc.Scenario([sc.Change("road", scale=0.5, where=area)])
    project.scenarios["Broken"] = sc.Scenario([sc.Change("gone", add=1, where=area)])
    return project


def zoned_project():
    project = sc.Project(growth.load(), name="Riverton (simulated)")
    project.sources, project.zoning = growth.sources(), growth.zoning()
    project.scenarios = growth.scenarios(project.layer)
    return project


@cache
def forecasting_project():
    project, name = zoned_project(), "Four storeys near Elm Park"
    fit = sc.fit(
        growth.FORMULA, project.layer, history=growth.HISTORY, zoning=project.zoning, place_effect=True
    )
    project.add_fit("Past", fit, None)
    project.add_forecast(name, ForecastRequest(2040, scenario=project.scenarios[name]), "Past", name)
    return project
