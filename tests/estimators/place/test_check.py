"""A plain lag owns up to a shared place, on simulated towns whose truth is known."""

import numpy as np
import pytest

import spatialcore as sc
from spatialcore.estimators.place import check
from spatialcore.experiments.hidden_factor import hidden_town


def warns(fit):
    return any("place effect" in warning for warning in fit.warnings)


@pytest.mark.parametrize("confounded", [False, True])
@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        ("built", {}),
        ("amount", {"structure": "sarar"}),
        ("built", {"model": "logit"}),
        ("built", {"estimator": "linearized"}),
        ("permits", {"model": "poisson"}),
        ("use", {"model": "multinomial-logit"}),
    ],
)
def test_the_warning_follows_the_truth(outcome, options, confounded):
    made = hidden_town(2000, 0.0 if confounded else 0.3, float(confounded), zoning="random", seed=3)
    layer, rng = made.layer, np.random.default_rng(0)
    layer["permits"] = rng.poisson(np.exp(0.5 * layer["amount"]))
    layer["use"] = np.array(list("abc"))[
        (np.outer(layer["amount"], [0, 1, -1]) + rng.gumbel(size=(2000, 3))).argmax(1)
    ]
    fit = sc.fit(f"{outcome} ~ x1 + x2 + zone", layer, made.weights, **options)
    assert fit.place_check is not None and warns(fit) == confounded


def test_zoning_that_follows_the_place_does_not_hide_it():
    sample = sc.datasets.about("hillside")
    assert warns(sc.fit(sample.formula, sample.load()))


def test_a_large_layer_is_judged_by_its_middle(monkeypatch):
    monkeypatch.setattr(check, "_MOST_UNITS", 1200)
    towns = [hidden_town(2500, 0.4, sd, seed=5) for sd in (0.0, 1.0)]
    assert [warns(sc.fit("amount ~ x1 + x2", made.layer, made.weights)) for made in towns] == [False, True]
