"""Bias and coverage of a spline's fitted curve and impact, on simulated maps whose true curve is no spline."""

import argparse

import geopandas as gpd
import numpy as np
from scipy.special import ndtr

import spatialcore as sc
from spatialcore.analysis.impacts import fitted_curve
from spatialcore.common.arrays import Array
from spatialcore.numerics.space import Space
from spatialcore.weights import weights_matrix

RHO, VALUES = 0.5, [0.3, 0.8, 1.5, 2.2, 2.7]


def true_index(x: Array) -> Array:
    return 0.8 * np.sin(1.5 * x) - 0.2


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=2000)
    parser.add_argument("--maps", type=int, default=100)
    options = parser.parse_args(argv)
    rng, size = np.random.default_rng(0), options.units
    x = rng.uniform(0, 3, size)
    layer = gpd.GeoDataFrame({"x": x}, geometry=gpd.points_from_xy(*rng.uniform(0, 5000, (2, size))))
    weights = sc.build_weights(layer)
    space = Space.of(weights_matrix(weights, layer.index))
    sigma = np.sqrt(space.variance(RHO, exact=True))

    def chance(values: Array) -> float:
        return float(ndtr(space.solve(RHO, true_index(values)) / sigma).mean())

    truth = [chance(np.full(size, value)) for value in VALUES] + [
        (chance(x + 1e-5) - chance(x - 1e-5)) / 2e-5
    ]
    found = []
    for _ in range(options.maps):
        built = space.solve(RHO, true_index(x) + rng.standard_normal(size)) > 0
        fit = sc.fit("built ~ cr(x, df=6)", layer.assign(built=built), weights, "probit")
        curve = fitted_curve(fit, "x", values=VALUES)[["expected", "low", "high"]]
        found.append(np.vstack([curve, fit.impacts(outcome=True)[["total", "total_low", "total_high"]]]))
    estimate, low, high = np.moveaxis(np.array(found), 2, 0)
    covered = ((low <= truth) & (truth <= high)).mean(axis=0)
    print("| Figure | Truth | Bias | Coverage of 95% |\n|---|---|---|---|")
    for k, name in enumerate([*(f"curve at {value}" for value in VALUES), "total impact"]):
        print(f"| {name} | {truth[k]:.3f} | {estimate[:, k].mean() - truth[k]:+.3f} | {covered[k]:.0%} |")
