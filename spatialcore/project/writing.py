"""A project as one zip file: project.json and Parquet tables."""

import io
import zipfile
from typing import Any

import pandas as pd

from spatialcore.project.contents import Contents
from spatialcore.project.manifest import (
    FORMAT,
    MANIFEST,
    VERSION,
    FitRecord,
    Manifest,
    TableRecord,
    WeightsRecord,
)
from spatialcore.project.tables import encode_links, encode_table


class _Members:
    """Writes each table and graph once, however many parts of the project share it."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.tables: dict[str, TableRecord] = {}
        self._names: dict[Any, str] = {}

    def table(self, frame: pd.DataFrame) -> str:
        if id(frame) not in self._names:
            name = self._names[id(frame)] = f"tables/{len(self.tables) + 1}.parquet"
            content, self.tables[name] = encode_table(frame)
            self.archive.writestr(name, content)
        return self._names[id(frame)]

    def links(self, graph: Any, frame: pd.DataFrame) -> str:
        key = id(graph), id(frame)
        if key not in self._names:
            self._names[key] = f"links/{len(self._names) - len(self.tables) + 1}.parquet"
            self.archive.writestr(self._names[key], encode_links(graph, frame.index))
        return self._names[key]


def write_project(project: Contents) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        members = _Members(archive)
        manifest = Manifest(
            format=FORMAT,
            version=VERSION,
            name=project.name,
            sample=project.sample,
            original=members.table(project.original),
            layer=members.table(project.layer),
            sources={name: members.table(frame) for name, frame in project.sources.items()},
            prior_steps=project.prior_steps,
            steps=project.steps,
            weights={
                name: WeightsRecord(
                    spec=saved.spec,
                    options=saved.options,
                    table=members.table(saved.layer),
                    links=members.links(saved.graph, saved.layer),
                )
                for name, saved in project.weights.items()
            },
            active_weights=project.active_weights,
            fits={name: _fit_record(project, name, members) for name in project.fits},
            active_fit=project.active_fit,
            scenarios={name: scenario.to_json() for name, scenario in project.scenarios.items()},
            tables=members.tables,
        )
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _fit_record(project: Contents, name: str, members: _Members) -> FitRecord:
    fit = project.fits[name]
    # An out-of-date fit takes its own data along, so that it reopens as what it was.
    data = project.layer if project.fit_is_current(name) else fit.layer
    lag, error = (
        None if graph is None else members.links(graph, data) for graph in (fit.weights, fit.error_weights)
    )
    return FitRecord(
        specification=fit.specification,
        parameters=fit.problem.names,
        estimate=fit.estimate.to_json(),
        table=members.table(data),
        columns=[str(column) for column in fit.layer.columns if column in data.columns],
        links=(lag, error),
        weights=project.fit_weights[name],
    )
