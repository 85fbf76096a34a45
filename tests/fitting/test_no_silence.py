"""Options without effect, codes taken as amounts, awkward columns and costly weights."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialcore as sc
from spatialcore.analysis.comparison import baseline
from spatialcore.analysis.diagnostics import diagnose
from spatialcore.common.errors import InputError
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue, prepare
from spatialcore.fitting.estimation import WeightsWarning
from spatialcore.problem.class_codes import looks_like_classes
from tests.models.shares import cells

LAYER = experiment("probit", 300).layer(1)


@pytest.mark.parametrize(
    ("option", "value", "user"),
    [
        ("draws", 500, "mcmc"),
        ("burn", 10, "mcmc"),
        ("chains", 3, "mcmc"),
        ("instruments", 3, "linearized"),
        ("steps", 1, "gmm"),
        ("covariance", "spatial", "pml"),
        ("band", 300.0, "pairwise"),
    ],
)
def test_an_option_that_the_estimator_does_not_use_is_named(option, value, user):
    (warning,) = sc.fit("y ~ x1", LAYER, **{option: value}).warnings
    assert f"{option}={value!r}" in warning and user in warning
    assert not prepare("y ~ x1", LAYER, estimator=user, **{option: value}).notes


def test_spatial_errors_of_a_logit_without_space_are_used_and_need_weights():
    options = {"model": "logit", "structure": "none", "covariance": "spatial"}
    assert not prepare("y ~ x1", LAYER, "knn:6", **options).notes
    assert "Give it weights" in prepare("y ~ x1", LAYER, **options).notes[0]
    assert not baseline(sc.fit("y ~ x1 + x2", LAYER, estimator="gmm", instruments=3)).warnings


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"model": "logit"}, "the probit model"),
        ({"structure": "error"}, "'lag'"),
        ({"estimator": "gmm"}, "'ml'"),
    ],
)
def test_a_place_effect_that_cannot_be_fitted_is_refused(options, remedy):
    with pytest.raises(InputError, match=remedy):
        prepare("y ~ x1", LAYER, place_effect=True, **options)


def test_shares_that_depend_on_the_order_of_the_uses_say_so():
    layer = cells.grid(14, **{"chol_error[shops,homes]": 0.0, "chol_error[shops,shops]": 2.0})
    fits = {
        (first, free): sc.fit(f"{first} + {second} + rest ~ x + z", layer, structure="none", free_scale=free)
        for first, second in (("homes", "shops"), ("shops", "homes"))
        for free in (False, True)
    }
    assert abs(fits["homes", False].loglik - fits["shops", False].loglik) > 3
    assert fits["homes", True].loglik == pytest.approx(fits["shops", True].loglik, abs=0.01)
    for (_, free), fit in fits.items():
        assert any("order of the uses" in warning for warning in fit.warnings) != free


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("v", [11, 21, 22, 23, 31, 41, 42, 71, 81, 82, 90], True),
        ("v", [11, 21, 31, 41, 71], True),
        ("v", [101, 102, 104, 130, 325, 400, 931], True),
        ("v", [111, 112, 121, 211, 311, 512], True),
        ("LandUse", [1, 2, 3, 4, 5, 6, 7, 8, 9], True),
        ("worldcover", [10, 20, 30, 40, 50, 80], True),
        ("zipcode", [2138, 2139, 2140, 2141], True),
        ("v", [0, 1, 2, 3, 4, 6, 12, 48], False),
        ("v", [1985, 1991, 1999, 2000], False),
        ("v", [25, 30, 35, 45, 55], False),
        ("v", list(range(18, 60)), False),
        ("v", [11.5, 21, 22, 41], False),
        ("tree_cover", list(range(60)), False),
        ("zone_height_ft", [35, 45, 46, 85], False),
    ],
)
def test_codes_are_told_from_amounts(name, values, expected):
    assert looks_like_classes(pd.Series(np.resize(values, 400), name=name)) == expected


def test_codes_fitted_as_amounts_are_pointed_out():
    layer = LAYER.assign(cover=np.resize([11, 21, 22, 23, 31, 41, 42, 71, 81, 82, 90], 300))
    assert "multinomial-logit" in sc.fit("cover ~ x1", layer).warnings[0]
    assert "write C(cover)" in prepare("y ~ cover", layer).notes[0]
    assert not prepare("y ~ C(cover)", layer).notes
    assert not prepare("cover ~ x1", layer, model="multinomial-logit").notes


TREND = "y ~ x1 + east * north + I(east ** 2) + I(north ** 2)"


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *(("probit", {"estimator": name}) for name in catalogue.estimators_for("probit", "lag")),
        ("probit", {"place_effect": True}),
        ("logit", {"estimator": "smirnov"}),
        *((name, {}) for name in ("ordered-logit", "multinomial-logit", "tobit", "negative-binomial")),
    ],
)
def test_a_trend_surface_in_degrees_gives_the_fit_of_centred_coordinates(model, options):
    layer = experiment(model, 300, classes=3).layer(1)
    east, north = (axis / 1732 - 0.5 for axis in (layer.geometry.x, layer.geometry.y))
    centred, raw = (
        sc.fit(TREND, layer.assign(east=x + size * east, north=y + size * north), model=model, **options)
        for x, y, size in ((0.0, 0.0, 1.0), (-71.1, 42.4, 0.05))
    )
    slack = 20 if options.get("estimator") == "mcmc" else 1
    assert raw.sound and not any("penalty" in warning for warning in raw.warnings)
    np.testing.assert_allclose(raw.predict(), centred.predict(), atol=2e-3 * slack)
    ours, theirs = (fit.impacts(variables="x1")[["total_low", "total_high"]] for fit in (raw, centred))
    np.testing.assert_allclose(ours, theirs, atol=2e-3 * slack)
    if raw.model.assumes:
        assert diagnose(raw)[-1].statistic == pytest.approx(diagnose(centred)[-1].statistic, rel=0.02)


def test_a_hub_is_warned_of_before_the_fit_starts():
    lots = [shapely.box(k * 20, side, k * 20 + 20, side + 30) for side in (10, -30) for k in range(60)]
    layer = gpd.GeoDataFrame(LAYER[["y", "x1"]][:121], geometry=[*lots, shapely.box(0, 0, 1200, 10)])

    def progress(*_):
        assert len(heard) == 1

    with pytest.warns(WeightsWarning, match="hub .row 121") as heard:
        fit = sc.fit("y ~ x1", layer, "queen", progress=progress)
    assert str(heard[0].message) in fit.warnings


def test_advice_does_not_name_the_chosen_model():
    layer = LAYER.assign(smooth=LAYER.geometry.x)
    advice = " ".join(sc.fit("y ~ smooth", layer, model="probit", estimator="pml").estimate.warnings)
    assert "'ml'" in advice and "probit" not in advice


def test_an_estimator_that_gives_way_without_space_is_named():
    fit = sc.fit("y ~ x1", LAYER, structure="none", estimator="gmm")
    assert fit.specification.estimator == "ml" and "'gmm'" in fit.notes[0]
    assert not prepare("y ~ x1", LAYER, structure="none", estimator="ml").notes
