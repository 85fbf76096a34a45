"""The land that will not be built on, whatever its zone."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.guided import uses
from spatialcore.guided.site import Site, note, recall
from spatialcore.layers import FilterRows, area_m2, replay
from spatialcore.layers.codes import labels, levels
from spatialcore.project import Project

_UNBUILT_USES = (uses.PARKS, uses.PUBLIC, uses.NETWORKS, uses.UNDEVELOPABLE)
_UNBUILT_ZONE = re.compile(
    r"p?os(\b|\d).*|.*\b(open.?space|parks?|parkland|conservation|row|water)\b.*", re.IGNORECASE
)
_BUILT_PARK = re.compile(r"industr|office|business|home|research|resid", re.IGNORECASE)
_SLIVER_M2 = 20.0


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    step: FilterRows  # keeps the rest
    rows: pd.Series  # true for those left out
    examples: tuple[str, ...] = ()  # the uses or zones, commonest first
    advised: bool = True


def named_group(
    layer: pd.DataFrame, name: str, column: str, values: Iterable[str], advised: bool = True
) -> Group:
    """The parcels whose `column` is among `values`."""
    rows = labels(layer[column]).isin(list(values))
    found = tuple(labels(layer[column])[rows].value_counts().index)
    return Group(name, FilterRows(column=column, rule="is not", values=found), rows, found, advised)


def propose_leaving_out(layer: pd.DataFrame, site: Site) -> list[Group]:
    """Groups that hold at least one parcel. A parcel may be in several."""
    groups = []
    if site.use:
        kinds = uses.by_kind(levels(layer[site.use]))
        for kind in (*_UNBUILT_USES, uses.INSTITUTIONS):
            groups.append(named_group(layer, kind, site.use, kinds.get(kind, ()), kind in _UNBUILT_USES))
    zones = [
        zone
        for zone in levels(layer[site.zone])
        if _UNBUILT_ZONE.fullmatch(zone) and not _BUILT_PARK.search(zone)
    ]
    groups.append(named_group(layer, "land zoned as open space", site.zone, zones))
    if site.protected:
        step = FilterRows(column=site.protected, rule="at most", values=(0.5,))
        groups.append(Group("lots that are mostly protected land", step, ~(layer[site.protected] <= 0.5)))
    for name, column in (
        ("shapes with no recorded use, often roads", site.use),
        ("shapes in no zone", site.zone),
    ):
        if column:
            rows = layer[column].isna()
            # Where many lack a use, it is the records that are missing, not the parcels that are roads.
            advised = column == site.zone or rows.mean() < 0.2
            groups.append(Group(name, FilterRows(column=column, rule="is known"), rows, advised=advised))
    if site.lot:
        per_m2 = layer[site.lot].sum() / area_m2(layer).sum()
        least = float(f"{_SLIVER_M2 * per_m2:.1g}")
        step = FilterRows(column=site.lot, rule="at least", values=(least,))
        rows = ~(layer[site.lot] >= least)
        groups.append(Group("slivers too small to build on", step, rows, advised=rows.mean() < 0.2))
    return [group for group in groups if group.rows.any()]


def with_nothing_left_out(project: Project) -> Project:
    """The project as it was before `leave_out`; itself, if that left nothing out."""
    ours = recall(project, "filters", [])
    steps = [step for step in project.steps if step.model_dump(mode="json") not in ours]
    if len(steps) == len(project.steps):
        return project
    whole = project.copy()
    whole.layer, whole.steps = replay(project.original, steps, project.sources), steps
    return whole


def leave_out(project: Project, groups: Iterable[Group]) -> None:
    """Drop these groups' parcels, in place of any that were dropped before. On a fault nothing changes."""
    groups, smaller = list(groups), with_nothing_left_out(project).copy()
    count = len(smaller.layer)
    if groups and pd.concat([group.rows for group in groups], axis=1).any(axis=1).all():
        raise InputError("That leaves out every parcel. Untick a group.")
    for group in groups:
        smaller.add_step(group.step)
    project.layer, project.steps = smaller.layer, smaller.steps
    note(
        project,
        filters=[group.step.model_dump(mode="json") for group in groups],
        left_out={group.name: list(group.examples) for group in groups},
        left_out_count=count - len(project.layer),
    )
