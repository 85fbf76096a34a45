"""Open a project file. It is only ever data, and anything amiss refuses the whole file."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from spatialcore.common.errors import InputError, LimitError
from spatialcore.common.limits import check_limit
from spatialcore.estimators.estimate import Estimate
from spatialcore.fitting import restore
from spatialcore.project.contents import Contents, SavedWeights
from spatialcore.project.manifest import FORMAT, MANIFEST, VERSION, Manifest
from spatialcore.project.tables import decode_links, decode_table

Held = TypeVar("Held", bound=Contents)

_DAMAGED = "The project file is damaged"
_REMEDY = "Use another copy, or save it again from where it was made."


def read_project(source: str | Path | bytes, kind: type[Held]) -> Held:
    try:
        archive = zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
    except OSError as error:
        raise InputError(f"The project file cannot be read: {error.strerror}. Check its name.") from error
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise InputError(f"This is not a project file, or it was cut short. {_REMEDY}") from error
    with archive:
        check_limit("zip_members", len(archive.infolist()), "files in the project")
        unpacked = sum(member.file_size for member in archive.infolist())
        check_limit("unpacked_mb", unpacked / 1e6, "MB in the unpacked project")
        saved = _read_manifest(archive)
        try:
            return _assemble(Manifest.model_validate(saved), archive, kind)
        except (LimitError, MemoryError):
            raise
        except InputError as error:
            raise InputError(f"{_DAMAGED}. {error} {_REMEDY}") from error
        except Exception as error:  # zip, Parquet and geometry readers each have their own kinds
            raise InputError(f"{_DAMAGED}: part of it is missing or altered. {_REMEDY}") from error


def _read_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    try:
        saved = json.loads(archive.read(MANIFEST)) if MANIFEST in archive.namelist() else None
    except Exception as error:
        raise InputError(f"{_DAMAGED}: its {MANIFEST} cannot be read. {_REMEDY}") from error
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(
            "This zip file is not a Land Use Lab project. If it holds a layer, use the Data page."
        )
    version = saved.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{_DAMAGED}: it does not say which version it is. {_REMEDY}")
    if version > VERSION:
        raise InputError(
            f"This project was saved by a newer Land Use Lab (file version {version}; this one reads up to "
            f"{VERSION}). Update Land Use Lab to open it."
        )
    return saved


def _assemble(manifest: Manifest, archive: zipfile.ZipFile, kind: type[Held]) -> Held:
    @cache
    def table(name: str) -> pd.DataFrame:
        return decode_table(archive.read(name), manifest.tables[name])

    @cache
    def graph(name: str | None, table_name: str) -> Any:
        return None if name is None else decode_links(archive.read(name), table(table_name).index)

    if not (manifest.tables[manifest.original].geometry and manifest.tables[manifest.layer].geometry):
        raise InputError("Its layer has no geometry.")
    project = kind(table(manifest.original), manifest.name)
    project.layer = table(manifest.layer)
    project.sample = manifest.sample
    project.sources = {name: table(member) for name, member in manifest.sources.items()}
    project.prior_steps, project.steps = manifest.prior_steps, manifest.steps
    project.weights = {
        name: SavedWeights(saved.spec, saved.options, graph(saved.links, saved.table), table(saved.table))
        for name, saved in manifest.weights.items()
    }
    for name, saved in manifest.fits.items():
        lag, error = (graph(links, saved.table) for links in saved.links)
        estimate = Estimate.from_json(saved.estimate)
        fit = restore(saved.specification, table(saved.table)[saved.columns], lag, estimate, error)
        if fit.problem.names != saved.parameters:
            raise InputError(f"The parameters of the fit '{name}' do not match its data.")
        project.add_fit(name, fit, *saved.weights)
    if manifest.active_fit not in (None, *project.fits) or manifest.active_weights not in (
        None,
        *project.weights,
    ):
        raise InputError("The fit or the neighbours that it had in use are not in it.")
    project.active_weights, project.active_fit = manifest.active_weights, manifest.active_fit
    if manifest.scenarios:
        from spatialcore.analysis.scenarios import Scenario

        project.scenarios = {name: Scenario.from_json(saved) for name, saved in manifest.scenarios.items()}
    return project
