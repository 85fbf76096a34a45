"""Small simulated places with a known past."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd

import spatialcore as sc

YEARS = sc.History.from_year("year", 2000, 2019)
MAPS = {1990: "lu1990", 1996: "lu1996", 2008: "lu2008"}


def points(size, rng, side=3000.0):
    xy = rng.uniform(0, side, (size, 2))
    return gpd.GeoDataFrame(
        {
            "x": rng.normal(size=size),
            "zone": rng.choice(["a", "b"], size),
            "ward": np.where(xy[:, 0] < side / 2, "west", "east"),
        },
        geometry=gpd.points_from_xy(*xy.T),
        index=[f"p{number}" for number in rng.permutation(size)],
    )


@cache
def town(size=1200):
    """Each decade a lot is built on with chance Phi(-1.4 + 0.5 x + 0.4 [zone b])."""
    rng = np.random.default_rng(7)
    layer = points(size, rng)
    year = rng.integers(1900, 1990, size)
    for first in (1990, 2000, 2010, 2020):
        built = (year < 2000) & (
            -1.4 + 0.5 * layer["x"] + 0.4 * (layer["zone"] == "b") + rng.normal(size=size) > 0
        )
        year = np.where(built, first + rng.integers(0, 10 if first < 2020 else 4, size), year)
    return layer.assign(year=year, lot_m2=rng.uniform(300, 1500, size).round())


@cache
def county(size=1200):
    """Farms become homes or shops over 6 years and then 12; the slope `pull` was remeasured in between."""
    rng = np.random.default_rng(11)
    layer = points(size, rng).assign(pull_1990=rng.normal(size=size), pull_1996=rng.normal(size=size))
    use = pd.Series(rng.choice(["farm", "homes", "water"], size, p=[0.85, 0.1, 0.05]), layer.index)
    layer["lu1990"] = use
    for before, after, pace in ((1990, 1996, -2.4), (1996, 2008, -1.8)):
        utility = np.column_stack(
            [np.zeros(size), pace + 0.8 * layer[f"pull_{before}"], pace - 0.5 + layer["x"]]
        )
        taken = np.array(["farm", "homes", "shops"])[(utility + rng.gumbel(size=(size, 3))).argmax(axis=1)]
        use = layer[f"lu{after}"] = use.mask(use == "farm", taken)
    return layer


@cache
def fitted(formula="change ~ x + zone", structure="lag"):
    return sc.fit(formula, town(), history=YEARS, structure=structure)


def distances(layer):
    xy = np.column_stack([layer.geometry.x, layer.geometry.y])
    return np.linalg.norm(xy[:, None] - xy, axis=2) + np.diag(np.full(len(xy), np.inf))
