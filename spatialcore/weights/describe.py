"""What a set of weights looks like, in numbers and in plain sentences."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from spatialcore.layers.provenance import counted
from spatialcore.weights.foreign import as_graph
from spatialcore.weights.matrix import find_hubs, is_graph, weights_matrix

if TYPE_CHECKING:
    from libpysal.graph import Graph

DENSE_LINKS = 500_000
DENSE_PER_UNIT = 30


@dataclass(frozen=True, eq=False)
class WeightsSummary:
    counts: pd.Series  # neighbours of each unit
    component_of: pd.Series  # each unit's connected group, numbered from 0 by falling size
    islands: pd.Index  # units with no neighbour
    hubs: pd.Index  # units with far more neighbours than their own neighbours have
    components: int  # each island is one
    links: int  # a mutual pair counts twice
    sentences: tuple[str, ...]
    warnings: tuple[str, ...]


def cost_warning(links: float, units: int) -> str | None:
    """A warning where so many links will make fits slow."""
    if links < DENSE_LINKS or links < DENSE_PER_UNIT * units:
        return None
    return (
        f"This is a very dense set: about {links:,.0f} links, or {links / units:,.0f} for each unit. "
        f"The links alone take about {links * 40 / 1e6:,.0f} MB, and fits will take many times longer "
        "than with a handful of neighbours. A shorter reach is much quicker."
    )


def hub_warning(hubs: int, most: int, which: str = "") -> str:
    return (
        f"{hubs:,} {'unit is a hub' if hubs == 1 else 'units are hubs'}{f' ({which})' * bool(which)}, with up "
        f"to {most:,} neighbours; often this is a road network or a river stored as one polygon. A hub ties "
        "distant places together and slows every fit. Leave hubs out."
    )


def describe_weights(graph: Graph) -> WeightsSummary:
    if not is_graph(graph):
        shape = getattr(getattr(graph, "sparse", graph), "shape", None) or (0,)
        ids = getattr(graph, "id_order", None) or range(shape[0])
        graph = as_graph(graph, pd.DataFrame(index=pd.Index(ids)))
    index = graph.unique_ids.rename(None)
    matrix = weights_matrix(graph, index)
    size, counts = len(index), np.diff(matrix.indptr)
    components, labels = connected_components(matrix, directed=False)
    sizes = np.bincount(labels)
    rank = np.argsort(np.argsort(-sizes, kind="stable"))
    islands, hubs = index[counts == 0], index[find_hubs(matrix)]

    if counts.min() == counts.max():
        sentences = [f"Each of the {size:,} units has {counted(int(counts[0]), 'neighbour')}."]
    else:
        sentences = [
            f"The {size:,} units have between {counts.min():,} and {counts.max():,} neighbours, "
            f"{counts.mean():,.1f} on average."
        ]
    if components == 1:
        sentences.append("Every unit is connected to every other through a chain of neighbours.")
    else:
        sentences.append(
            f"They fall into {components:,} separate groups (components), the largest holding "
            f"{sizes.max():,} units. Nothing can spill over from one group to another."
        )
    warnings = []
    if len(islands):
        warnings.append(
            f"{len(islands):,} of {size:,} units {'has' if len(islands) == 1 else 'have'} no neighbour "
            "(islands), usually because streets, water or distance separate them. They feel no neighbour "
            "influence. Allow a gap or a longer distance, or link them to their nearest unit."
        )
    if len(hubs):
        warnings.append(hub_warning(len(hubs), int(counts[index.isin(hubs)].max())))
    if dense := cost_warning(matrix.nnz, size):
        warnings.append(dense)
    return WeightsSummary(
        counts=pd.Series(counts, index=index, name="neighbours"),
        component_of=pd.Series(rank[labels], index=index, name="component"),
        islands=islands,
        hubs=hubs,
        components=int(components),
        links=int(matrix.nnz),
        sentences=tuple(sentences),
        warnings=tuple(warnings),
    )
