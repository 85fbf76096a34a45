from streamlit.testing.v1 import AppTest

from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import solve


def page():
    import streamlit as st

    from pages.parts.model.posterior import show_posterior

    show_posterior(st.session_state["fit"])


def test_plots_follow_the_chosen_parameter():
    fit = solve(experiment("ordered-probit", 150, estimator="mcmc").draw(1))
    app = AppTest.from_function(page, default_timeout=60)
    app.session_state["fit"] = fit
    app.run()
    assert not app.exception
    assert "chains agree" in app.success[0].value
    assert app.selectbox[0].value == "rho"
    assert len(app.get("plotly_chart")) == 2
    app.selectbox[0].select("x2").run()
    assert f"{fit.tidy().loc['x2', 'low']:.2f}" in app.caption[1].value
