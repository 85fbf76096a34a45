import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import softmax

from spatialcore.common.errors import Cancelled, FitError, InputError
from spatialcore.experiments import montecarlo
from spatialcore.experiments.montecarlo import GUCI, Study, guci_experiment, monte_carlo
from spatialcore.experiments.synthetic import experiment

STUDY = Study("probit", 150, 0.5)


def test_the_summary_matches_statsmodels_on_the_same_maps():
    result = monte_carlo(STUDY, ["linearized", "none"], 6, workers=1)
    truth = experiment("probit", 150, 0.5)
    variables = sm.add_constant(truth.problem.data[["x1", "x2"]])
    fits = [sm.Probit(truth.draw(run + 1).y, variables).fit(disp=0) for run in range(6)]
    errors = np.array([fit.params["x1"] - 1 for fit in fits])
    row = result.summary("x1").loc["none"]
    assert row["bias"] == pytest.approx(errors.mean(), abs=1e-4)
    assert row["rmse"] == pytest.approx(np.sqrt((errors**2).mean()), abs=1e-4)
    assert row["coverage"] == np.mean([abs(fit.params["x1"] - 1) < 1.96 * fit.bse["x1"] for fit in fits])
    assert list(result.summary("rho").index) == ["linearized"]


def test_gucis_design_has_her_probabilities():
    study = guci_experiment(40, 0.9)
    W = (np.eye(40, k=1) + np.eye(40, k=-1)) / 2
    W[0, 1] = W[-1, -2] = 1
    multiplier = np.linalg.inv(np.eye(40) - 0.9 * W)
    index = multiplier @ study.problem.data["x"] / np.linalg.norm(multiplier, axis=1)
    chances = softmax(np.outer(index, [0, 1, 1, 1]), axis=1)
    drawn = np.array([study.draw(seed).y for seed in range(400)])
    np.testing.assert_allclose((drawn[..., None] == np.arange(4)).mean(axis=0), chances, atol=0.09)
    # Independent draws: the model's own simulation would make neighbours agree far more often.
    agreement = (chances[1:] * chances[:-1]).sum(axis=1).mean()
    assert (drawn[:, 1:] == drawn[:, :-1]).mean() == pytest.approx(agreement, abs=0.015)


def test_estimates_out_of_range_are_counted_not_dropped():
    result = monte_carlo(Study(GUCI, 300, 0.9), ["linearized"], 10, workers=1)
    rho = result.estimates.query("parameter == 'rho'")["estimate"]
    row = result.summary("rho").loc["linearized"]
    assert row["runs"] == 10 and row["unsound"] >= (rho.abs() >= 1).sum() > 0


def test_one_failed_fit_is_reported_and_loses_no_other(monkeypatch):
    calls, solve = [], montecarlo.solve

    def fail_the_second(problem):
        calls.append(problem)
        if len(calls) == 2:
            raise FitError("No luck.")
        return solve(problem)

    monkeypatch.setattr(montecarlo, "solve", fail_the_second)
    result = monte_carlo(STUDY, ["linearized"], 4, workers=1)
    assert result.failures.to_numpy().tolist() == [["linearized", 1, "No luck."]]
    assert result.summary("rho").loc["linearized", ["runs", "failed"]].tolist() == [3, 1]


def test_workers_give_the_same_numbers():
    here, apart = (monte_carlo(STUDY, ["linearized"], 3, workers=count).estimates for count in (1, 2))
    assert here.equals(apart)


def test_it_can_be_cancelled_and_refuses_an_estimator_that_does_not_fit():
    def cancel(fraction, message):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        monte_carlo(STUDY, ["none"], 50, progress=cancel, workers=1)
    with pytest.raises(InputError, match="pml"):
        monte_carlo(Study("logit"), ["mcmc"])
