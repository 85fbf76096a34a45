import re


def test_a_fit_is_compared_swept_and_validated(app):
    app.open("data").choose("Sample", "School districts").click("Use this sample")
    app.open("model").click("Fit the model").wait_for("Neighbour influence is")
    app.open("compare").wait_for("Is the simpler fit enough?").wait_for("Average impact on")
    assert "the data need 'Neighbour influence (rho)'" in app.text()

    app.click("Other neighbours").click("Try other neighbours").wait_for(re.compile(r"total impact of"))
    assert "clearly above zero under all 11 choices" in app.text()
    assert app.main.locator(".js-plotly-plot .point").count() == 22

    app.click("How well it predicts").click("Test on hidden areas").wait_for("of 5 folds")
    app.click("The hidden areas").map("folds").assert_painted(colours=5)
