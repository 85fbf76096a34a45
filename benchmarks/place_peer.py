"""A probit with a place effect and no lag, beside gpboost's Gaussian process: time, and agreement on the field.

It needs `pip install gpboost`, which is run with a Matern covariance of smoothness 1.5 and a Vecchia approximation.
"""

import argparse
import time

import numpy as np

import spatialcore as sc
from spatialcore.common.arrays import Array
from spatialcore.experiments.hidden_factor import hidden_town


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=10_000)
    town = hidden_town(parser.parse_args(argv).units)
    import gpboost

    sc.fit(
        "built ~ x1", hidden_town(300).layer, structure="none", place_effect=True
    )  # loads the compiled code
    print(
        "| Program | Seconds | Slopes (1, -0.5) | Field's sd (1) | Likeness to the truth |\n|---|---|---|---|---|"
    )

    def report(name: str, start: float, slopes: Array, sd: float, field: Array) -> None:
        cells = f"{time.perf_counter() - start:.1f} | {slopes[0]:.3f}, {slopes[1]:.3f} | {sd:.2f}"
        print(f"| {name} | {cells} | {np.corrcoef(field, town.factor)[0, 1]:.3f} |", flush=True)

    start = time.perf_counter()
    fit = sc.fit("built ~ x1 + x2", town.layer, structure="none", place_effect=True)
    ours = fit.place_effect()["built"].to_numpy()
    report("spatialcore", start, fit.params[["x1", "x2"]].to_numpy(), fit.params["place:sd"], ours)

    start = time.perf_counter()
    peer = gpboost.GPModel(
        gp_coords=town.layer.get_coordinates().to_numpy(),
        cov_function="matern",
        cov_fct_shape=1.5,
        gp_approx="vecchia",
        likelihood="bernoulli_probit",
    )
    peer.fit(
        y=town.layer["built"].to_numpy(float), X=np.column_stack([np.ones(fit.n), town.layer[["x1", "x2"]]])
    )
    theirs = np.ravel(peer.predict_training_data_random_effects())
    report(
        "gpboost", start, np.ravel(peer.get_coef())[1:3], np.sqrt(np.ravel(peer.get_cov_pars())[0]), theirs
    )
    print(f"\nThe two fields correlate at {np.corrcoef(ours, theirs)[0, 1]:.4f}.")
