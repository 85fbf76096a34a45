import pytest

import spatialcore as sc
from spatialcore.layers import Area, FilterRows, MergeRare, SetCrs


@pytest.fixture
def fitted(project):
    fit = sc.fit("floor ~ x + zone + distance", project.layer, project.weights["knn:4"].graph, "linear")
    project.add_fit("first", fit, "knn:4")
    return project


def test_unrelated_changes_leave_a_fit_current(fitted):
    fitted.add_step(Area(name="area"))
    fitted.add_step(MergeRare(column="use", levels=("home", "shop")))
    fitted.set_weights("queen", "rook", {}, sc.build_weights(fitted.layer, "rook"))
    assert fitted.fit_is_current("first") and fitted.weights_are_current("knn:4")
    fitted.remove_step(1)
    fitted.set_weights("knn:4", "knn:4", {}, sc.build_weights(fitted.layer, "knn:4"))
    assert fitted.fit_is_current("first")


def test_changing_a_column_outdates_the_fit_until_it_is_undone(fitted):
    fitted.add_step(MergeRare(column="zone", levels=("A", "B")))
    assert "zone" in fitted.why_stale("first") and fitted.weights_are_current("knn:4")
    fitted.remove_step(-1)
    assert fitted.fit_is_current("first")
    fitted.remove_step(0)
    assert "distance" in fitted.why_stale("first")


def test_replacing_a_source_redoes_its_variable(fitted):
    stations = fitted.sources["stations"]
    fitted.add_source("stations", stations.set_geometry(stations.translate(200)))
    assert "distance" in fitted.why_stale("first")


def test_changing_rows_outdates_weights_and_fit(fitted):
    fitted.add_step(FilterRows(column="zone", values=("A", "B")))
    assert not fitted.weights_are_current("knn:4") and "rows" in fitted.why_stale("first")
    fitted.remove_step(-1)
    assert fitted.weights_are_current("knn:4") and fitted.fit_is_current("first")


def test_changing_the_crs_outdates_weights_and_fit(fitted):
    fitted.add_step(SetCrs(crs="EPSG:2249"))
    assert not fitted.weights_are_current("knn:4") and not fitted.fit_is_current("first")


def test_changing_or_removing_either_set_of_weights_outdates_the_fit(fitted):
    lag, error = (fitted.weights[name].graph for name in ("knn:4", "queen"))
    both = sc.fit("floor ~ x", fitted.layer, lag, "linear", "sarar", error_weights=error)
    fitted.add_fit("both", both, "knn:4", "queen")
    fitted.remove_weights("queen")
    assert "queen" in fitted.why_stale("both") and fitted.fit_is_current("first")
    fitted.set_weights("knn:4", "knn:5", {}, sc.build_weights(fitted.layer, "knn:5"))
    assert "knn:4" in fitted.why_stale("first")


def test_block_weights_follow_their_column(project):
    project.set_weights("zones", "block:zone", {}, sc.build_weights(project.layer, "block:zone"))
    project.add_step(MergeRare(column="zone", levels=("A", "B")))
    assert not project.weights_are_current("zones") and project.weights_are_current("queen")


def test_a_step_that_others_need_cannot_be_removed(fitted):
    fitted.add_step(FilterRows(column="distance", rule="is known"))
    layer = fitted.layer
    with pytest.raises(sc.InputError, match="later step"):
        fitted.remove_step(0)
    assert fitted.layer is layer and len(fitted.steps) == 2


def test_a_copy_changes_apart(fitted):
    twin = fitted.copy()
    twin.add_step(Area(name="area"))
    twin.rename_fit("first", "second")
    twin.remove_weights("queen")
    assert (list(fitted.fits), len(fitted.steps), len(fitted.weights)) == (["first"], 1, 2)
    assert twin.active_fit == "second" and "area" not in fitted.layer
