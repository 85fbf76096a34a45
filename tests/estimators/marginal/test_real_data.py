"""Public layers that once went wrong, or that the models were written for."""

import numpy as np
import pytest

import spatialcore as sc
from tests.real_data import real_data
from tests.reference import KATRINA, katrina


@pytest.mark.parametrize("formula", ["choice ~ time", "choice ~ time + sidewalk_density"])
def test_mcmaster_conditional_and_mixed(formula):
    layer = sc.read_layer(real_data("mcmaster_mode_choice.csv"))
    pml, gmm = (sc.fit(formula, layer, available="available", estimator=name) for name in ("pml", "gmm"))
    assert pml.sound and gmm.sound and pml.tidy().loc["time", "high"] < 0
    assert abs(pml.params["rho"] - gmm.params["rho"]) < pml.bse["rho"]
    assert (pml.predict().to_numpy()[~pml.problem.design.available] == 0).all()


def test_vermont_ordered():
    layer = sc.read_layer(real_data("vermont_zoning_districts.gpkg"))
    order = ["Prohibited", "Public Hearing", "Allowed/Conditional"]
    fit = sc.fit("four_family ~ np.log(area_acres)", layer, "queen", "ordered-logit", order=order)
    assert fit.sound and list(fit.predict()) == order
    np.testing.assert_allclose(
        fit.predict().mean(), fit.problem.model.indicator(fit.problem.y).mean(axis=0), atol=0.02
    )


def test_an_inner_peak_is_preferred_to_a_tie_at_the_bound():
    fit = sc.fit(KATRINA["probit_no_space"]["formula"], *katrina(), "probit", estimator="pml")
    assert fit.sound and fit.params["rho"] < 0.9
    assert any("fits about as well" in warning for warning in fit.warnings)


def test_isolated_pairs_do_not_drag_rho_to_the_lower_bound():
    layer = sc.read_layer(real_data("cambridge/parcels_ready.gpkg"))
    weights = sc.build_weights(layer, "inverse:53:1", link_islands=True)
    fit = sc.fit("use4 ~ np.log(lot_sqft) + dist_station_m + dist_major_road_m", layer, weights)
    assert fit.sound and fit.params["rho"] > 0
    assert any("-0.99 fits better" in warning for warning in fit.warnings)
