"""Time distances along roads: 100,000 simulated parcels on 50,000 street segments."""

import argparse
import time

import geopandas as gpd
import numpy as np
import shapely

from spatialcore import layers

BLOCK = 100.0  # metres


def town(parcels: int, segments: int) -> tuple[gpd.GeoDataFrame, dict[str, gpd.GeoDataFrame]]:
    """A crooked street grid on which a tenth of the streets stop a metre short."""
    rng, side = np.random.default_rng(0), int(np.ceil(np.sqrt(segments / 2))) + 1
    corner = np.array([230_000.0, 880_000.0])
    nodes = (
        corner + BLOCK * np.moveaxis(np.mgrid[:side, :side], 0, -1) + rng.uniform(-20, 20, (side, side, 2))
    )
    pairs = [(nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])]
    ends = np.concatenate([np.stack(pair, axis=2).reshape(-1, 2, 2) for pair in pairs])[:segments]
    short = rng.random(len(ends)) < 0.1
    ends[short, 1] += 0.01 * (ends[short, 0] - ends[short, 1])
    lots, stations = (corner + rng.uniform(0, BLOCK * (side - 1), (count, 2)) for count in (parcels, 30))
    shapes = shapely.box(*lots.T, *(lots + 15).T), shapely.linestrings(ends), shapely.points(stations)
    layer, streets, stops = (gpd.GeoDataFrame(geometry=one, crs=26986) for one in shapes)
    return layer, {"streets": streets, "stations": stops}


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parcels", type=int, default=100_000)
    parser.add_argument("--segments", type=int, default=50_000)
    options = parser.parse_args(argv)
    layer, sources = town(options.parcels, options.segments)
    step = layers.NetworkDistance("way", "stations", "streets")
    start = time.perf_counter()
    measured = layers.apply_step(layer, step, sources)
    print(
        f"{len(layer):,} parcels, {len(sources['streets']):,} segments: {time.perf_counter() - start:.1f} s"
    )
    print(*layers.notes(measured), f"Not reached: {measured['way'].isna().sum():,}", sep="\n")
    west, south, east, north = layer.total_bounds
    road = gpd.GeoSeries([shapely.LineString([(west, south), (east, north)])], crs=layer.crs)
    start = time.perf_counter()
    saved = measured["way"] - step.with_feature(layer, sources, road)
    print(f"With a new road: {time.perf_counter() - start:.1f} s; shorter by up to {saved.max():.0f} m")
