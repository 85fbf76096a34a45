"""`spatialcore fit`: from a file to estimates and impacts, as text or JSON."""

import argparse
import json
import math
import time
from pathlib import Path
from typing import Any

import pandas as pd

import spatialcore as sc
from spatialcore.common.errors import InputError
from spatialcore.fitting.catalogue import ESTIMATORS, MODELS, STRUCTURES

_LAYER_FORMATS = ("gpkg", "geojson", "csv")
# Passed on to `fit` under the same names.
_MODEL_OPTIONS: dict[str, dict[str, Any]] = {
    "order": {"nargs": "+", "metavar": "CLASS", "help": "an ordered outcome's classes, lowest first"},
    "lower": {"type": float, "help": "tobit: the floor"},
    "upper": {"type": float, "help": "tobit: the ceiling"},
    "exposure": {"metavar": "COL", "help": "poisson: what the count is proportional to"},
    "available": {"metavar": "STEM", "help": "the stem of yes/no columns such as available.Walk"},
    "instruments": {"type": int, "help": "linearized, gmm: the highest power of W"},
    "steps": {"type": int, "help": "gmm: 1 or 2"},
    "covariance": {"help": "spatial or conventional standard errors"},
    "draws": {"type": int, "help": "mcmc: draws kept from each chain"},
    "burn": {"type": int, "help": "mcmc: draws discarded first"},
    "chains": {"type": int, "help": "mcmc"},
    "seed": {"type": int},
    "total": {"metavar": "COL", "help": "shares: each cell's area"},
    "area_unit": {"metavar": "UNIT", "help": "shares: the unit of the areas"},
    "profile": {"help": "shares: gamma or alpha"},
    "random": {"nargs": "+", "metavar": "TERM", "help": "shares: terms with random coefficients"},
    "errors": {"help": "shares: full or independent"},
    "band": {"type": float, "help": "shares by pairwise: metres within which cells are paired"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a shapefile or its zip, GeoPackage, GeoJSON, CSV and more"
    )
    parser.add_argument("formula", metavar="FORMULA", help="such as 'use ~ log(acres) + zone'")
    parser.add_argument("--model", help=f"{', '.join(MODELS)} (default: suggested from the outcome)")
    parser.add_argument("--structure", default="lag", help=f"{', '.join(STRUCTURES)} (default: lag)")
    parser.add_argument("--estimator", help=f"{', '.join(ESTIMATORS)} (default: the recommended one)")
    parser.add_argument("--durbin", action="store_true", help="add the neighbours' values of every variable")
    parser.add_argument("--base", metavar="CLASS", help="the class that the others are measured against")
    parser.add_argument("--diagnostics", action="store_true", help="run the tests that apply to the fit")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="predictions (.gpkg, .geojson, .csv) or the .json"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    group = parser.add_argument_group("neighbours")
    group.add_argument(
        "--weights", default="knn:6", metavar="SPEC", help="knn:6, queen, band:800, a .gal file..."
    )
    group.add_argument("--error-weights", metavar="SPEC", help="sarar: a second set, for the errors")
    group.add_argument("--gap", type=float, default=0, help="polygons this many metres apart still touch")
    group.add_argument(
        "--link-islands", action="store_true", help="link units with no neighbour to their nearest"
    )
    group.add_argument(
        "--drop-hubs", action="store_true", help="cut the links of units such as a road network"
    )
    group.add_argument("--key", metavar="COL", help="the column that holds a weights file's ids")
    group = parser.add_argument_group("reading the file")
    group.add_argument("--x", metavar="COL")
    group.add_argument("--y", metavar="COL")
    group.add_argument("--crs", help="such as EPSG:26986")
    group.add_argument("--layer", help="which layer of a zip or GeoPackage")
    group.add_argument("--encoding")
    group.add_argument("--decimal", help="a table's decimal mark: . or ,")
    group = parser.add_argument_group("model options")
    for name, settings in _MODEL_OPTIONS.items():
        group.add_argument(f"--{name.replace('_', '-')}", **settings)


def run(arguments: argparse.Namespace) -> None:
    from spatialcore.layers import notes

    _check_out(arguments.out, arguments.file)
    given = {name: value for name, value in vars(arguments).items() if value is not None}

    def chosen(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    layer = sc.read_layer(arguments.file, **chosen("x", "y", "crs", "layer", "encoding", "decimal"))
    build_weights, fit_model = sc.build_weights, sc.fit  # imported before the clock starts
    clock = [time.perf_counter()]
    weights = build_weights(layer, arguments.weights, **chosen("gap", "link_islands", "drop_hubs", "key"))
    clock.append(time.perf_counter())
    options = chosen("model", "structure", "estimator", "base", "durbin", "error_weights", *_MODEL_OPTIONS)
    fit = fit_model(arguments.formula, layer, weights, **options)
    clock.append(time.perf_counter())
    impacts = fit.impacts() if fit.sound else pd.DataFrame()
    clock.append(time.perf_counter())

    seconds = {stage: clock[k + 1] - clock[k] for k, stage in enumerate(("weights", "fit", "impacts"))}
    record = _record(fit, impacts, notes(layer), seconds)
    if arguments.diagnostics and fit.sound:
        from spatialcore.analysis.diagnostics import diagnose

        fields = ("name", "statistic", "p_value", "sentence")
        record["diagnostics"] = [
            {name: getattr(verdict, name) for name in fields} for verdict in diagnose(fit)
        ]
    as_json = json.dumps(_plain(record), indent=2, allow_nan=False)
    print(as_json if arguments.json else _text(fit, impacts, notes(layer), record.get("diagnostics", [])))
    if arguments.out:
        _write(arguments.out, fit, as_json)


def _record(fit: Any, impacts: pd.DataFrame, notes: list[str], seconds: dict[str, float]) -> dict[str, Any]:
    return {
        "n": fit.n,
        "model": fit.specification.model,
        "structure": fit.specification.structure,
        "estimator": fit.specification.estimator,
        "converged": fit.converged,
        "loglik": fit.loglik,
        "params": fit.tidy()[["estimate", "se"]].to_dict("index"),
        "impacts": impacts.to_dict("records"),
        "warnings": [*fit.warnings, *notes],
        "seconds": seconds,
    }


def _plain(value: Any) -> Any:
    """The same with null for NaN and infinity, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _plain(value.item()) if hasattr(value, "item") else str(value)


def _text(fit: Any, impacts: pd.DataFrame, notes: list[str], verdicts: list[dict[str, Any]]) -> str:
    parts = [fit.summary()]
    if len(impacts):
        table = impacts.to_string(index=False, float_format="{:.4g}".format)
        parts.append(f"Average impacts, with 95% intervals\n{table}")
    parts.append("\n".join(f"{verdict['name']}: {verdict['sentence']}" for verdict in verdicts))
    parts.append("\n".join(f"Note on the file: {note}" for note in notes))
    return "\n\n".join(filter(None, parts))


def _check_out(out: Path | None, source: str) -> None:
    if out is None:
        return
    if out.suffix.lower()[1:] not in (*_LAYER_FORMATS, "json"):
        raise InputError(f"--out must end in .gpkg, .geojson, .csv or .json, and '{out.name}' does not.")
    if not out.parent.is_dir():
        raise InputError(f"The folder '{out.parent}' does not exist. Make it, or choose another for --out.")
    if out.resolve() == Path(source).resolve():
        raise InputError("--out would overwrite the input file. Choose another name.")


def _write(out: Path, fit: Any, as_json: str) -> None:
    from spatialcore.layers.write import with_results, write_layer

    ending: Any = out.suffix.lower()[1:]
    if ending == "json":
        content = as_json.encode()
    elif not fit.sound:
        raise InputError(f"No predictions were written. {fit.warnings[0]}")
    else:
        prefix = "p_" if fit.problem.model.kind == "classes" else "expected_"
        content = write_layer(with_results(fit.layer, fit.predict().add_prefix(prefix)), ending)
    try:
        out.write_bytes(content)
    except OSError as error:
        raise InputError(f"'{out}' cannot be written: {error.strerror}.") from None
