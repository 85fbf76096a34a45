"""The pairing band and CLIC across weights, against a dense calculation and simulated truth."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import pdist, squareform

import spatialcore as sc
from benchmarks import shares_design
from spatialcore.analysis import comparison
from spatialcore.cli import main
from spatialcore.estimators.pairwise import PairLikelihood
from spatialcore.experiments.pairing import choose_band, compare_weights
from spatialcore.experiments.synthetic import experiment


def pairwise(layer, weights="knn:6", **options):
    return sc.fit("y ~ x1 + x2", layer, weights, "probit", estimator="pairwise", **options)


def test_a_band_pairs_units_that_the_weights_do_not_link():
    study = experiment("probit", 40, 0.6, estimator="pairwise", weights="knn:2", band=170)
    problem, values = study.draw(1), study.truth.to_numpy()
    S = np.linalg.inv(np.eye(40) - 0.6 * problem.space.W.toarray())
    sign = 1 - 2.0 * problem.y
    mean, covariance = sign * (S @ problem.design.unit @ values[:3]), S @ S.T * np.outer(sign, sign)
    near = squareform(pdist(problem.data.get_coordinates()) <= 170)
    counts = near.sum(axis=1)
    expected = stats.norm.logcdf(-mean / np.sqrt(np.diag(covariance)))[counts == 0].sum()
    for pair in map(list, zip(*np.nonzero(np.triu(near)), strict=True)):
        chance = stats.multivariate_normal(mean[pair], covariance[np.ix_(pair, pair)], seed=0).cdf([0, 0])
        expected += (1 / counts[pair]).sum() / 4 * np.log(chance)
    likelihood = PairLikelihood(problem)
    assert likelihood.observed(likelihood.margins(values))[0] == pytest.approx(expected, abs=1e-5)


def test_the_band_with_the_least_variance_is_kept_and_a_failed_one_is_reported():
    layer = experiment("probit", 300, 0.6).layer(1)
    choice = choose_band(pairwise(layer), [0.01, 100, 400], workers=1)
    traces = {band: np.trace(pairwise(layer, band=band).cov_params()) for band in (100, 400)}
    assert choice.table["variance"].dropna().to_dict() == pytest.approx(traces)
    assert choice.best == choice.fit.specification.band == min(traces, key=traces.get)
    assert "No two" in choice.table.loc[0.01, "fault"]


def test_clic_finds_the_true_weights_over_the_same_pairs():
    layer = experiment("probit", 800, 0.7, weights="knn:3").layer(1)
    choice = compare_weights(pairwise(layer, "knn:10"), ["knn:3", "knn:10", "knn:20"], workers=1)
    assert (
        list(choice.table.index) == ["As fitted", "knn:3", "knn:20"] and choice.table["pairs"].nunique() == 1
    )
    assert choice.best == "knn:3" and choice.fit.neighbours.nnz == 3 * 800
    assert comparison.comparable(choice.fit, pairwise(layer, "knn:10", band=choice.fit.specification.band))


def test_land_shares_have_a_band_too():
    fit = sc.fitting.solve(
        shares_design.experiment(shares_design.HIGH, cells=80, estimator="pairwise").draw(1)
    )
    choice = choose_band(fit, [450], workers=1)
    assert choice.table.loc[450, "pairs"] == 2 * 80 - 10 - 8  # the inner edges of a grid of 10 by 8
    assert choice.fit.sound and "c:rho" in choice.table


def test_other_estimators_are_told_which_to_use():
    with pytest.raises(sc.InputError, match="pairwise"):
        choose_band(sc.fit("y ~ x1", experiment("probit", 100).layer(1)))


def test_the_command_makes_both_choices(tmp_path, capsys):
    experiment("probit", 200).layer(1).set_crs(26986).to_file(path := tmp_path / "points.gpkg")
    flags = ["--estimator", "pairwise", "--json", "--choose-band", "120", "200", "--compare-weights", "knn:3"]
    assert main(["fit", str(path), "y ~ x1 + x2", *flags]) == 0
    record = json.loads(capsys.readouterr().out)
    chosen = next(
        row for row in record["band_choice"]["table"] if row["band"] == record["band_choice"]["best"]
    )
    assert record["params"]["rho"]["estimate"] == pytest.approx(chosen["rho"])
    assert [row["pairs"] for row in record["weights_choice"]["table"]] == [chosen["pairs"]] * 2
