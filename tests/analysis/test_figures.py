"""Figures and notebook displays hold the fit's own numbers, and keep user text as text."""

import numpy as np
import pandas as pd
import pytest

import spatialcore as sc
from tests.experiments.towns import fitted, town

HOSTILE = "<img src=x onerror=alert(1)>"


def test_coefficients_are_drawn_on_their_intervals():
    fit = fitted("built ~ x + z")
    (trace,), table = fit.plot(confidence=0.9).data, fit.tidy(0.9).loc[["x", "z", "rho"]]
    np.testing.assert_allclose(trace.x, table["estimate"])
    np.testing.assert_allclose(np.add(trace.x, trace.error_x.array), table["high"])
    assert fit.plot("Intercept").layout.yaxis.ticktext == ("Intercept",)
    with pytest.raises(sc.InputError, match="no parameter 'y'"):
        fit.plot("y")


def test_impacts_are_drawn_in_percentage_points_for_the_outcome_asked_for():
    fit = fitted("use ~ x + z")
    figure, table = fit.plot_impacts("shops"), fit.impacts(outcome="shops", measure="step")
    np.testing.assert_allclose(
        [trace.x for trace in figure.data], 100 * table[["direct", "indirect", "total"]].T
    )
    assert "'shops' (percentage points)" in figure.layout.xaxis.title.text


def test_predictions_are_a_map_or_without_shapes_a_calibration():
    figure = fitted("use ~ x + z").plot_predictions("homes")
    assert figure.data[0].source.startswith("data:image/png") and "'homes'" in figure.layout.title.text
    assert figure.data[-1].marker.colorbar.ticktext[0] == "0%"
    table = pd.DataFrame(town().drop(columns="geometry"))
    curve = sc.fit("built ~ x", table, structure="none").plot_predictions().data[0]
    assert np.mean(curve.y) == pytest.approx(table["built"].mean(), abs=0.01)


def test_a_scenario_is_drawn_as_a_map_or_as_its_totals():
    result = sc.simulate(fitted("built ~ x + z"), sc.Change("x", add=1, where=town()["z"] > 1))
    assert result.plot().data[0].type == "image"
    np.testing.assert_allclose(
        result.plot(kind="totals").data[0].x, result.totals().query("outcome")["change"]
    )
    with pytest.raises(sc.InputError, match="'map'"):
        result.plot(kind="pie")


def test_user_text_is_escaped_everywhere():
    layer = town().assign(**{HOSTILE: town()["x"], "kind": np.where(town()["built"], HOSTILE, "a")})
    fit = sc.fit(f"kind ~ `{HOSTILE}`", layer)
    result = sc.simulate(fit, sc.Change(HOSTILE, add=50))
    for html in (fit._repr_html_(), result._repr_html_()):
        assert "<table" in html and "&lt;img" in html and "<img" not in html
    for figure in (
        fit.plot(),
        fit.plot_impacts(HOSTILE),
        fit.plot_predictions(HOSTILE),
        result.plot(HOSTILE),
    ):
        assert "&lt;img" in str(figure.to_dict()) and "<img" not in str(figure.to_dict())
    assert f"{fit.params['rho']:.3f}" in fit._repr_html_()


def test_the_curve_is_the_average_prediction_at_each_value():
    fit = fitted("built ~ cr(x, df=3) + z")
    low, high, line, _ = fit.plot_curve("x", values=[-1, 0.5]).data
    np.testing.assert_allclose(line.y, [fit.predict(town().assign(x=x)).iloc[:, 1].mean() for x in (-1, 0.5)])
    assert (low.y < line.y).all() and (line.y < high.y).all()
