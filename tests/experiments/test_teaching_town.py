"""The teaching town, against dense calculations on weights built here."""

import numpy as np
import pytest
from scipy.stats import norm

from spatialcore.experiments.teaching_town import Town

TOWN = Town(rho=0.7, weights="rook", strength=1.5, side=8)


def dense_weights(town):
    places = town.layer[["column", "row"]].to_numpy()
    touching = np.abs(places[:, None] - places).sum(axis=2) == 1
    return touching / touching.sum(axis=1, keepdims=True)


def test_leaning_ripple_and_probabilities_match_a_dense_calculation():
    W = dense_weights(TOWN)
    multiplier = np.linalg.inv(np.eye(64) - 0.7 * W)
    mean = multiplier @ (1.5 * TOWN.layer["appeal"])
    leaning = mean + multiplier @ TOWN.layer["chance"]
    np.testing.assert_allclose(TOWN.leaning(), leaning, atol=1e-10)
    np.testing.assert_allclose(TOWN.ripple(1, 3)[3], 0.7**3 * np.linalg.matrix_power(W, 3)[:, 1], atol=1e-12)
    np.testing.assert_allclose(TOWN.whole_ripple(1), multiplier[:, 1], atol=1e-10)
    np.testing.assert_allclose(TOWN.ripple(1, 80).sum(axis=0), multiplier[:, 1], atol=1e-10)
    chance = norm.cdf(mean / np.linalg.norm(multiplier, axis=1))
    np.testing.assert_allclose(TOWN.truth().predict().iloc[:, 1], chance, atol=1e-9)
    built = leaning > 0
    assert TOWN.alike() == pytest.approx((W * (built[:, None] == built)).sum() / 64)


def test_clustering_grows_with_rho():
    alike = [Town(rho).alike() for rho in (-0.8, 0.0, 0.4, 0.8, 0.95)]
    assert (np.diff(alike) > 0.02).all()


def test_a_hidden_factor_sends_the_plain_rho_astray_and_the_place_effect_holds_it():
    town = Town(0.2, hidden=1.25)
    plain, corrected = (town.fitted(place_effect=place).conf_int().loc["rho"] for place in (False, True))
    assert plain[0] > 0.5 and corrected[0] < 0.2 < corrected[1] < plain[0]
