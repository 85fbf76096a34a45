"""A Python script that repeats the analysis. Whatever the user wrote enters it only as a literal."""

import zipfile
from io import BytesIO
from typing import Any

from spatialcore.layers import Step
from spatialcore.project import Project
from spatialcore.report.findings import MEASURE
from spatialcore.report.subject import counting_unit, reported_fit
from spatialcore.weights.exchange import SUFFIXES

SCRIPT_NAME, PROJECT_NAME = "repeat_analysis.py", "project.landuse"

_SCRIPT = '''"""Repeats an analysis made in Land Use Lab, from the data as they were first read.

Run it where Land Use Lab is installed:  python {script_name} [PROJECT FILE]
"""

import sys
from pathlib import Path

import pandas as pd

import spatialcore as sc
from spatialcore import layers

project = sc.Project.open(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name({project_name!r}))

# Variables. To start from your own files, use sc.read_layer(path) and layers.read_source(path).
steps = [{steps}]
layer = layers.replay(project.original, steps, project.sources)

# Neighbours
weights = {weights}
error_weights = {error_weights}

# Model
fit = sc.fit(
    layer=layer,
    weights=weights,
    error_weights=error_weights,
{options}
)
print(fit.summary())

# Impacts. Those on a chance or a share are fractions here, and percentage points in the report.
impacts = fit.impacts(measure={measure!r})
print(impacts.to_string())

# Scenarios
plans = {plans}
totals = {{}}
for name, plan in plans.items():
    print("\\nScenario:", name)
    try:
        totals[name] = sc.simulate(fit, sc.Scenario.from_json(plan)).totals({unit!r})
        print(totals[name].to_string())
    except sc.InputError as error:
        print("It cannot be run with this model.", error)

# The estimates when this script was written
recorded = pd.Series({recorded})
gap = ((fit.params - recorded) / fit.bse.where(fit.bse > 0, 1)).abs().max(skipna=False)
print(f"\\nThe estimates differ from the recorded ones by at most {{gap:.1g}} standard errors.")
'''


def _literal(entries: dict[str, Any]) -> str:
    return "{\n" + "".join(f"    {key!r}: {value!r},\n" for key, value in entries.items()) + "}"


def _keywords(values: dict[str, Any]) -> list[str]:
    """Keyword arguments. A name that is not ours to trust never reaches the code as a name."""
    return [
        f"{name}={value!r}" if name.isidentifier() else f"**{{{name!r}: {value!r}}}"
        for name, value in values.items()
    ]


def _step(step: Step) -> str:
    fields = step.model_dump(mode="json", exclude_defaults=True)
    return f"layers.{type(step).__name__}({', '.join(_keywords(fields))})"


def _weights(project: Project, fit_name: str, position: int) -> str:
    fit, attribute = project.fits[fit_name], ("weights", "error_weights")[position]
    if getattr(fit, attribute) is None:
        return "None"
    saved = project.weights.get(project.fit_weights[fit_name][position] or "")
    if saved is None or saved.spec.lower().endswith(SUFFIXES) or "uploaded" in saved.options:
        return f"project.fits[{fit_name!r}].{attribute}  # not made by a rule, so taken as saved"
    return f"sc.build_weights({', '.join(['layer', repr(saved.spec), *_keywords(saved.options)])})"


def python_script(project: Project, unit: str | None = None) -> str:
    """Rebuilds the variables and the neighbours from the saved project's raw data, and fits afresh."""
    name, fit = reported_fit(project)
    steps = "".join(f"\n    {_step(step)}," for step in project.steps)
    options = fit.specification.model_dump(include={"formula", "model", "structure", "estimator"})
    options |= fit.specification.model_dump(exclude_defaults=True)
    return _SCRIPT.format(
        script_name=SCRIPT_NAME,
        project_name=PROJECT_NAME,
        steps=steps and f"{steps}\n",
        weights=_weights(project, name, 0),
        error_weights=_weights(project, name, 1),
        options="\n".join(f"    {keyword}," for keyword in _keywords(options)),
        measure=MEASURE,
        plans=_literal({title: plan.to_json() for title, plan in project.scenarios.items()}),
        unit=counting_unit(fit, unit),
        recorded=_literal(dict(zip(fit.params.index, fit.params.tolist(), strict=True))),
    )


def script_bundle(project: Project, unit: str | None = None) -> bytes:
    """A zip of the script and the project file that it reads."""
    with zipfile.ZipFile(content := BytesIO(), "w") as archive:
        archive.writestr(SCRIPT_NAME, python_script(project, unit))
        archive.writestr(PROJECT_NAME, project.to_bytes())
    return content.getvalue()
