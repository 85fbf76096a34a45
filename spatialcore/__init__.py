"""Spatial land-use models: read a layer, build weights, fit, and ask what a change would do."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that the command line and worker processes start quickly.
_HOMES = {
    "InputError": "errors",
    "read_layer": "layers",
    "build_weights": "weights",
    "fit": "fitting",
    "Fit": "results",
    "Change": "analysis.scenarios",
    "Scenario": "analysis.scenarios",
    "simulate": "analysis.scenarios",
    "Project": "project",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spatialcore' has no attribute '{name}'")
    return getattr(import_module(f"spatialcore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
