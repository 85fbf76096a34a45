"""Anselin's tests against spreg's `LMtests`, and against simulated truth."""

import numpy as np
import pytest
import spreg

import spatialcore as sc
from spatialcore.analysis.diagnostics import diagnose
from spatialcore.analysis.diagnostics.lagrange import multiplier_tests
from spatialcore.experiments.synthetic import experiment


def layer_with(structure, units=400):
    return experiment("linear", units, 0.5, 0.5, structure).layer(3)


@pytest.mark.parametrize("rule", ["knn:5", "inverse:150:2"])
def test_statistics_match_spreg(rule):
    layer = layer_with("sarar")
    graph = sc.build_weights(layer, rule, link_islands=True)
    found = {test.name: test for test in diagnose(sc.fit("y ~ x1 + x2", layer, graph, "linear", "none"))}
    w = graph.transform("r").to_W()
    theirs = spreg.LMtests(spreg.OLS(layer[["y"]].to_numpy(), layer[["x1", "x2"]].to_numpy()), w)
    for name, key in {
        "LM lag": "lml",
        "LM error": "lme",
        "Robust LM lag": "rlml",
        "Robust LM error": "rlme",
    }.items():
        np.testing.assert_allclose(
            [found[name].statistic, found[name].p_value], getattr(theirs, key), rtol=1e-6
        )


@pytest.mark.parametrize("structure", ["lag", "error"])
def test_the_robust_forms_name_the_true_structure(structure):
    tests = multiplier_tests(sc.fit("y ~ x1 + x2", layer_with(structure, 1000), "knn:6", "linear", "none"))
    assert [test.name for test in tests if " try" in test.sentence] == [f"Robust LM {structure}"]


def test_without_variables_there_are_no_robust_forms_and_other_fits_get_none():
    layer = layer_with("lag")
    names = [test.name for test in multiplier_tests(sc.fit("y ~ 1", layer, "knn:6", "linear", "none"))]
    assert names == ["LM lag", "LM error"]
    assert not multiplier_tests(sc.fit("y ~ x1", layer, "knn:6", "linear"))
    assert not multiplier_tests(
        sc.fit("y ~ x1", layer.assign(y=layer["y"].clip(0)), "knn:6", "tobit", "none")
    )
