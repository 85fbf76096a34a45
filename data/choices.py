"""Two small simulated samples for the logit family: school districts, and journeys to work."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy

from .simulation import Lag

CRS = "EPSG:32617"

POLICIES = ("closed", "adjacent", "open")
DISTRICTS_RHO = 0.5
DISTRICTS_WEIGHTS = "queen"
DISTRICTS_TRUTH = pd.DataFrame(
    {"closed": 0.0, "adjacent": [4.4, -0.3, -0.05, 0.06], "open": [7.6, -0.5, -0.1, 0.14]},
    index=["Intercept", "np.log(pupils)", "income_k", "spare_seats_pct"],
)

MODES = ("Car", "Bus", "Bike", "Walk")
COMMUTERS_RHO = 0.4
COMMUTERS_WEIGHTS = "knn:6"
COMMUTERS_TRUTH = pd.DataFrame(
    {"Car": 0.0, "Bus": [1.5, -0.025], "Bike": [-0.2, -0.01], "Walk": [1.4, -0.015]},
    index=["Intercept", "income"],
)
COMMUTERS_SHARED_TRUTH = {"time": -0.09, "cost": -0.3}


def school_districts(seed: int = 1989, size: int = 610) -> GeoDataFrame:
    """Districts that admit no outside pupils, those of adjacent districts, or all."""
    rng = np.random.default_rng(seed)
    state = shapely.Polygon([(0, 40), (90, 0), (170, 20), (215, 110), (220, 215), (120, 185), (0, 205)])
    cities = np.array([(105, 105), (175, 170), (35, 60), (50, 175)])
    around = cities[rng.integers(len(cities), size=size)] + rng.normal(0, 16, (size, 2))
    seeds = rng.permutation(np.r_[rng.uniform(0, 220, (4 * size, 2)), around])
    seeds = seeds[shapely.contains_xy(state, *seeds.T)][:size]
    for _ in range(3):  # moving seeds to their cells' centres evens out the shapes
        diagram = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=state, ordered=True)
        cells = shapely.intersection(shapely.get_parts(diagram), state)
        seeds = shapely.get_coordinates(shapely.centroid(cells))
    urban = np.exp(-np.linalg.norm(seeds[:, None] - cities, axis=2).min(axis=1) / 25)
    layer = GeoDataFrame(
        {
            "district_id": [f"D{number:03d}" for number in range(1, size + 1)],
            "pupils": np.exp(7.1 + 1.3 * urban + 0.6 * rng.normal(size=size)).round().astype(int),
            "income_k": (50 * np.exp(0.3 * urban + 0.25 * rng.normal(size=size))).round(1),
            "spare_seats_pct": (40 * rng.beta(1.5, 3, size)).round(1),
        },
        geometry=shapely.transform(cells, lambda km: (1000 * km + (280_000, 4_350_000)).round(2)),
        crs=CRS,
    )
    columns = np.c_[np.ones(size), np.log(layer["pupils"]), layer[["income_k", "spare_seats_pct"]]]
    chosen = Lag(layer, DISTRICTS_WEIGHTS, DISTRICTS_RHO).choices(columns @ DISTRICTS_TRUTH.to_numpy(), rng)
    layer.insert(1, "policy", np.array(POLICIES)[chosen])
    return layer


def commuters(seed: int = 2010, size: int = 2_000) -> GeoDataFrame:
    """Homes of people who choose how to get to work; time (minutes) and cost (dollars) differ by mode."""
    rng = np.random.default_rng(seed)
    suburbs = np.array([(0, 0), (0, 0), (2_600, 900), (-1_900, 1_800), (600, -2_400)])
    homes = suburbs[rng.integers(len(suburbs), size=size)] + rng.normal(0, 800, (size, 2))
    km = 0.4 + 1.25 * np.hypot(*(homes - rng.normal(0, 1_200, (size, 2))).T) / 1000
    pace = np.array([2.0, 3.5, 4.0, 12.0]) * np.exp(0.2 * rng.normal(size=(size, 4)))
    time = (km[:, None] * pace + rng.uniform(0, (14, 22, 6, 0), (size, 4))).round(1)
    parking, fare = rng.choice([0, 0, 3, 6, 9], size), rng.choice([0, 1.5, 3], size)
    cost = np.c_[0.3 * km + parking, fare, np.zeros((size, 2))].round(2)
    available = np.c_[rng.random(size) < 0.85, np.ones(size, dtype=bool), rng.random(size) < 0.6, km < 5]
    income = (55 * np.exp(0.45 * rng.normal(size=size))).round(1)

    layer = GeoDataFrame(
        {"person_id": [f"C{number:04d}" for number in range(1, size + 1)], "income": income},
        geometry=points_from_xy(*(homes + (330_000, 4_425_000)).round(1).T),
        crs=CRS,
    )
    for stem, values in {"time": time, "cost": cost, "available": available}.items():
        layer[[f"{stem}.{mode}" for mode in MODES]] = values
    index = np.c_[np.ones(size), income] @ COMMUTERS_TRUTH.to_numpy()
    # A mode that someone lacks has no time or cost to pass on to the neighbours.
    index += available * (COMMUTERS_SHARED_TRUTH["time"] * time + COMMUTERS_SHARED_TRUTH["cost"] * cost)
    chosen = Lag(layer, COMMUTERS_WEIGHTS, COMMUTERS_RHO).choices(index, rng, available)
    layer.insert(1, "choice", np.array(MODES)[chosen])
    return layer
