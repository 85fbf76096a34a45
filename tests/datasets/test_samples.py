"""The samples load and fit, and the simulated ones give back the parameters that made them."""

import numpy as np
import pandas as pd
import pytest
import shapely

import spatialcore as sc
from data import choices, county, samples
from spatialcore.layers import replay


def fit_sample(name):
    sample = samples.available()[name]
    return sc.fit(sample.formula, sample.load(), sample.weights, sample.model, **sample.fit_options)


def assert_recovers(fit, truth):
    assert fit.sound and set(fit.params.index) == set(truth)
    errors = (fit.params - pd.Series(truth)) / fit.bse
    assert errors.abs().max() < 3.5, errors


def by_class(table):
    return {f"{outcome}:{term}": value for (term, outcome), value in table.stack().items()}


def test_the_stored_county_is_what_its_generator_makes():
    stored, made = county.load(), county.generate()
    pd.testing.assert_frame_equal(stored.drop(columns="geometry"), made.drop(columns="geometry"), atol=1e-5)
    assert shapely.equals_exact(stored.geometry.values, made.geometry.values, 0.01).all()


def test_the_county_is_a_tidy_parcel_layer():
    name, sample = next(iter(samples.available().items()))
    layer = sample.load()
    assert name == "county" and 4_500 < len(layer) < 5_500
    assert layer.is_valid.all() and layer["parcel_id"].is_unique and layer.crs.is_projected
    assert layer.union_all().area == pytest.approx(layer.area.sum(), rel=1e-5)
    assert pd.crosstab(layer["zone"], layer["use"]).to_numpy().min() > 0
    distances = [step.name for step in sample.steps]
    again = replay(layer.drop(columns=distances), sample.steps, sample.sources())
    np.testing.assert_allclose(again[distances], layer[distances], atol=1e-6)


def test_the_county_s_uses_give_back_their_parameters():
    fit = fit_sample("county")
    assert_recovers(fit, by_class(county.TRUTH[list(county.USES[1:])]) | {"rho": county.RHO})
    assert fit.bse["rho"] < 0.05


@pytest.mark.parametrize(
    "outcome, column, scale, extra",
    [
        ("developed", "building", 1, {}),
        ("built_pct", "building", county.BUILT_PCT_SCALE, {"sigma": county.BUILT_PCT_SCALE}),
        ("permits", "permits", 1, {}),
    ],
)
def test_the_county_s_other_outcomes_give_back_theirs(outcome, column, scale, extra):
    fit = sc.fit(f"{outcome} ~ {county.VARIABLES}", county.load(), reference={"zone": "large-lot"})
    assert_recovers(fit, dict(scale * county.TRUTH[column]) | {"rho": county.RHO} | extra)


def test_school_districts_give_back_their_parameters():
    truth = by_class(choices.DISTRICTS_TRUTH.drop(columns="closed"))
    assert_recovers(fit_sample("districts"), truth | {"rho": choices.DISTRICTS_RHO})


def test_commuters_give_back_their_parameters():
    truth = by_class(choices.COMMUTERS_TRUTH.drop(columns="Car")) | choices.COMMUTERS_SHARED_TRUTH
    assert_recovers(fit_sample("commuters"), truth | {"rho": choices.COMMUTERS_RHO})


@pytest.mark.parametrize("name, units", [("baltimore", 211), ("sids", 100)])
def test_real_samples_fit(name, units):
    fit = fit_sample(name)
    assert fit.sound and fit.n == units


def test_simulated_samples_say_so():
    for sample in samples.available().values():
        assert sample.simulated == ("simulated" in sample.title.lower())


def test_a_setting_names_a_folder_of_further_layers(tmp_path, monkeypatch):
    (tmp_path / "town").mkdir()
    county.load().head(5)[["use", "geometry"]].to_file(tmp_path / "town" / "lots.shp")
    for name in ("notes.txt", "._lots.gpkg"):
        (tmp_path / name).write_text("not a layer")
    built_in = list(samples.available())
    monkeypatch.setenv("SPATIALCORE_LAYERS", str(tmp_path))
    assert list(samples.available()) == [*built_in, "file:town/lots.shp"]
    assert len(samples.available()["file:town/lots.shp"].load()) == 5
    monkeypatch.setenv("SPATIALCORE_LAYERS", str(tmp_path / "absent"))
    assert list(samples.available()) == built_in
