"""A flag for every field of `Specification`. A new field gets one by itself; a row here only words it."""

import argparse
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from spatialcore.cli.inputs import add_flags, chosen
from spatialcore.common.errors import InputError
from spatialcore.fitting.catalogue import ESTIMATORS, MODELS, STRUCTURES
from spatialcore.models.specification import Specification

_WORDING: dict[str, dict[str, Any]] = {
    "model": {"help": f"{', '.join(MODELS)} (default: suggested from the outcome)"},
    "structure": {"default": "lag", "help": f"{', '.join(STRUCTURES)} (default: lag)"},
    "estimator": {"help": f"{', '.join(ESTIMATORS)} (default: the recommended one)"},
    "base": {"metavar": "CLASS", "help": "the class that the others are measured against"},
    "order": {"metavar": "CLASS", "help": "an ordered outcome's classes, lowest first"},
    "reference": {"metavar": "COL=LEVEL", "help": "the level that a variable's others are measured against"},
    "durbin": {"default": False, "help": "add the neighbours' values of every variable"},
    "durbin_weights": {"metavar": "SPEC"},
    "place_effect": {"help": "allow for what nearby units share and nobody measured"},
    "lower": {"help": "tobit: the floor"},
    "upper": {"help": "tobit: the ceiling"},
    "exposure": {"metavar": "COL", "help": "counts: what the count is proportional to"},
    "available": {"metavar": "STEM", "help": "the stem of yes/no columns such as available.Walk"},
    "instruments": {"help": "linearized, gmm: the highest power of W"},
    "steps": {"help": "gmm: 1 or 2"},
    "covariance": {"help": "spatial or conventional standard errors"},
    "draws": {"help": "mcmc: draws kept from each chain"},
    "burn": {"help": "mcmc: draws discarded first"},
    "chains": {"help": "mcmc"},
    "total": {"metavar": "COL", "help": "shares: each cell's area"},
    "area_unit": {"metavar": "UNIT", "help": "shares: the unit of the areas"},
    "profile": {"help": "shares: gamma or alpha"},
    "random": {"metavar": "TERM", "help": "terms with random coefficients"},
    "errors": {"help": "shares: full or independent"},
    "free_scale": {"help": "shares: estimate the errors' scale"},
    "band": {"help": "pairwise: metres within which units are paired"},
}
_FIELDS = {name: field for name, field in Specification.model_fields.items() if name != "formula"}


def _kinds(annotation: Any) -> Iterator[Any]:
    """Every plain type and container that an annotation allows."""
    if get_origin(annotation) is Literal:
        yield from map(type, get_args(annotation))
        return
    yield get_origin(annotation) or annotation
    for inner in get_args(annotation):
        yield from _kinds(inner)


def _settings(name: str) -> dict[str, Any]:
    field = _FIELDS[name]
    kinds = set(_kinds(field.annotation))
    settings: dict[str, Any] = {"help": field.description and field.description.replace("%", "%%")}
    if field.default is False:
        settings |= {"action": "store_true", "default": None}
    elif bool in kinds and str not in kinds:
        settings |= {"action": argparse.BooleanOptionalAction}
    else:
        if kinds & {tuple, list, dict}:
            settings |= {"nargs": "+", "action": "extend"}
        if not kinds & {str, dict}:
            settings["type"] = float if float in kinds else int
    return settings | _WORDING.get(name, {})


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    add_flags(group, {name: _settings(name) for name in _FIELDS})
    group.add_argument(
        "--durbin-of", nargs="+", metavar="COL", help="add the neighbours' values of only these"
    )
    group.add_argument(
        "--error-weights", metavar="SPEC", help="sarar: a second set of neighbours, for the errors"
    )


def model_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments for `fit`."""
    options = chosen(arguments, *_FIELDS, "error_weights")
    for name in [name for name in _FIELDS if name in options and dict in _kinds(_FIELDS[name].annotation)]:
        if odd := [pair for pair in options[name] if "=" not in pair]:
            raise InputError(f"--{name.replace('_', '-')} takes pairs such as zone=B, not '{odd[0]}'.")
        options[name] = dict(pair.split("=", 1) for pair in options[name])
    if arguments.durbin_of:
        if arguments.durbin:
            raise InputError("--durbin covers every variable and --durbin-of only some. Give one of them.")
        options["durbin"] = arguments.durbin_of
    return options
