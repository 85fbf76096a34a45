"""Why land shares miss Argentina's cropland: the regional totals and the fit of each cell, model by model."""

import argparse
from typing import Any

import numpy as np

import spatialcore as sc
from benchmarks import real_data

USES = "sh_cropland + sh_forest + sh_pasture + rest"
CLIMATE = "MeanTemp + MeanPrecip + meanTimeToMarket"
LAND = "MEANYLD + GRASYLD + Altitude + log1p(totPop) + meanTimeToMarket + log(area_kha)"
CASES = {
    "Temperature, rainfall, time to market": (CLIMATE, "lag", False),
    "The same without space": (CLIMATE, "none", False),
    "The same without space, with log area": (f"{CLIMATE} + log(area_kha)", "none", False),
    "Yields, altitude, population, time to market, log area, without space": (LAND, "none", False),
    "The same with the lag": (LAND, "lag", False),
    "The same with the lag and `match_totals`": (LAND, "lag", True),
}


def main(argv: list[str]) -> None:
    argparse.ArgumentParser(prog="python -m benchmarks shares_argentina", description=__doc__).parse_args(
        argv
    )
    layer = sc.read_layer(real_data.folder() / "argentina_shares.gpkg").query("area_kha > 0").dropna()
    layer["rest"] = layer[["sh_otherland", "sh_plantations", "sh_urban"]].sum(axis=1)
    north = layer.geometry.representative_point().y
    print(
        f"Rank correlation of the file's temperature with latitude: {layer['MeanTemp'].corr(north, 'spearman'):.2f}\n"
    )
    print(
        "| Model | Crops, all land | Crops, average cell | Variation in crops explained |\n|---|---|---|---|"
    )
    crops, area = layer["sh_cropland"], layer["area_kha"]
    print(f"| Observed | {np.average(crops, weights=area):.1%} | {crops.mean():.1%} | |")
    for name, (variables, structure, matched) in CASES.items():
        options: dict[str, Any] = {"total": "area_kha", "free_scale": True, "match_totals": matched}
        fit = sc.fit(f"{USES} ~ {variables}", layer, "knn:6", structure=structure, **options)
        expected = fit.predict()["sh_cropland"]
        explained = 1 - np.mean((crops - expected) ** 2) / crops.var(ddof=0)
        total = np.average(expected, weights=fit.exposure)
        print(f"| {name} | {total:.1%} | {expected.mean():.1%} | {explained:.0%} |", flush=True)
