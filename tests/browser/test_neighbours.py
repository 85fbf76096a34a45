import numpy as np


def test_neighbours_are_built_seen_and_kept(app):
    app.open("data").click("Use this sample").open("neighbours")
    six = app.map().assert_painted(colours=1, share=0.3)
    app.slide("Number of neighbours", -4).wait_for("has 2 neighbours")
    assert app.map().pixels().mean() > six.mean() + 3, "fewer links must darken the map less"

    app.choose("Who counts as a neighbour?", "Those that touch").wait_for("13 separate groups")
    app.main.get_by_role("radio", name="Groups").click()  # a help icon has the same name
    app.idle().map().assert_painted(colours=5)
    assert "Group 1 (748 parcels)" in app.map().legend()
    view = app.map().zoom_in().view()
    app.fill("Reach across gaps", 80).wait_for("connected to every other")
    np.testing.assert_allclose(app.map().view(), view)

    app.map().click(0.45, 0.4)
    app.wait_for("Parcel P")
    assert "Its neighbours" in app.map().legend()

    app.click("Use these neighbours").wait_for("are in use")
    app.click("Download this set")
    assert app.download("GAL (links only)").startswith(b"0 4840 layer parcel_id\nP0001 ")
