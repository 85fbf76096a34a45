import re


def test_a_fit_is_compared_swept_and_validated(app):
    app.open("data").choose("Sample", "School districts").click("Use this sample")
    app.open("model").click("Fit the model").wait_for("Neighbour influence is")
    app.open("compare").wait_for("Is the simpler fit enough?").wait_for("Average impact on")
    assert "the data need 'Neighbour influence (rho)'" in app.text()

    app.click("Other neighbours").click("Try other neighbours").wait_for(re.compile(r"total impact of"))
    choices = int(re.search(r"\(rho\) is clearly above zero under all (\d+) choices", app.text())[1])
    assert app.main.locator(".js-plotly-plot .point").count() == 2 * choices >= 18

    app.click("How well it predicts").click("Test on hidden areas").wait_for("of 5 folds")
    app.click("The hidden areas").map("folds").assert_painted(colours=5)
