"""Errors of the analytic normal probability against scipy, and of expected shares against many more draws."""

import argparse

import numpy as np
from scipy.stats import multivariate_normal

from spatialcore.models.shares.allocation import expected_shares
from spatialcore.numerics.orthant import normal_cdf


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks shares_integrals", description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    cases, rng = parser.parse_args(argv).cases, np.random.default_rng(0)
    print(
        "| Dimensions | Correlations | Mean error | Largest error | Mean relative error |\n|---|---|---|---|---|"
    )
    for size in (3, 6, 10):
        for label, common in (("mixed", 0.0), ("about 0.7", 1.5)):
            root = rng.normal(size=(cases, size, 2 * size))
            covariance = (root @ root.mT / (2 * size) + common**2) / (1 + common**2)
            limits = rng.normal(0.7, 1, (cases, size))
            pairs = zip(limits, covariance, strict=True)
            exact = np.array([multivariate_normal.cdf(b, cov=c, abseps=5e-5, rng=0) for b, c in pairs])
            error = np.abs(normal_cdf(limits, covariance) - exact)
            print(
                f"| {size} | {label} | {error.mean():.4f} | {error.max():.4f} | {(error / exact).mean():.2%} |"
            )

    print("\n| Inside uses | Mean error of a share | Largest error |\n|---|---|---|")
    for size in (3, 5):
        covariance = np.tile(2 * np.eye(size) + 1, (cases, 1, 1))
        cells = (
            rng.normal(-3, 1.5, (cases, size)),
            covariance,
            np.full(cases, 16.0),
            np.ones(size),
            np.ones(size + 1),
        )
        error = np.abs(expected_shares(*cells) - expected_shares(*cells, draws=2**16))
        print(f"| {size} | {error.mean():.4f} | {error.max():.4f} |")
