import json

import numpy as np
import pandas as pd
import pytest

import spatialcore as sc
from spatialcore.cli import main
from spatialcore.experiments.synthetic import experiment
from spatialcore.fitting import catalogue


def write_sample(folder, model="probit", units=250):
    layer = experiment(model, units, rho=0.3, classes=3).layer(1).rename(columns={"y": "outcome"})
    table = pd.DataFrame(layer.drop(columns="geometry")).assign(east=layer.geometry.x, north=layer.geometry.y)
    table.to_csv(folder / "sample.csv", index=False)
    return ["fit", str(folder / "sample.csv"), "outcome ~ x1 + x2", "--x", "east", "--y", "north"]


def test_json_has_the_promised_shape_and_the_same_numbers_as_python(tmp_path, capsys):
    assert main([*write_sample(tmp_path), "--json", "--weights", "knn:5"]) == 0
    record = json.loads(capsys.readouterr().out)
    promised = "n model structure estimator converged loglik params impacts warnings seconds base verdict"
    assert list(record) == promised.split()
    assert list(record["seconds"]) == ["weights", "fit", "impacts"]
    effects = {effect + end for effect in ("direct", "indirect", "total") for end in ("", "_low", "_high")}
    assert set(record["impacts"][0]) >= {"variable", "outcome"} | effects
    fit = sc.fit("outcome ~ x1 + x2", sc.read_layer(tmp_path / "sample.csv", x="east", y="north"), "knn:5")
    assert record["params"]["rho"] == {"estimate": fit.params["rho"], "se": fit.bse["rho"]}


@pytest.mark.parametrize(
    ("model", "structure", "estimator"),
    [
        (model, structure, estimator)
        for model, entry in catalogue.MODELS.items()
        for structure, estimators in entry.estimators.items()
        for estimator in estimators
        if model != "shares"
    ],
)
def test_every_entry_of_the_catalogue_runs_with_durbin_terms(tmp_path, capsys, model, structure, estimator):
    choices = ["--model", model, "--structure", structure, "--estimator", estimator, "--durbin", "--json"]
    command = write_sample(tmp_path, model)
    assert main([*command, *choices, "--draws", "200", "--burn", "100"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["model"], record["structure"], record["estimator"]) == (model, structure, estimator)
    assert np.isfinite([entry["estimate"] for entry in record["params"].values()]).all()
    assert record["impacts"] or record["warnings"]


def test_predictions_are_written(tmp_path, capsys):
    assert main([*write_sample(tmp_path), "--out", str(tmp_path / "out.csv"), "--diagnostics"]) == 0
    written = pd.read_csv(tmp_path / "out.csv")
    np.testing.assert_allclose(written["p_0"] + written["p_1"], np.ones(250))
    assert "Average impacts" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--model", "magic"], "no model called"),
        (["--weights", "knn:zero"], "knn"),
        (["--base", "7"], "'7' is not a class"),
        (["--out", "results.txt"], "must end in"),
    ],
)
def test_a_mistake_prints_its_message_and_exits_2(tmp_path, capsys, extra, message):
    assert main([*write_sample(tmp_path), *extra]) == 2
    captured = capsys.readouterr()
    assert message in captured.err
    assert captured.out == ""


def test_a_missing_file_exits_2(tmp_path, capsys):
    assert main(["fit", str(tmp_path / "absent.gpkg"), "y ~ x"]) == 2
    assert "absent.gpkg" in capsys.readouterr().err
