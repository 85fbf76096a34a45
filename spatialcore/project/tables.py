"""Tables and weights as Parquet, read back with the same values and types."""

from __future__ import annotations

import io
import json
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import csr_array

from spatialcore.project.manifest import Categories, TableRecord
from spatialcore.weights import graph_from_matrix, weights_matrix

if TYPE_CHECKING:
    from libpysal.graph import Graph


def encode_table(frame: pd.DataFrame) -> tuple[bytes, TableRecord]:
    attributes = json.loads(json.dumps(frame.attrs, default=str))
    frame = frame.rename(columns=str)
    frame.attrs = {}
    categories = {}
    for name, dtype in frame.dtypes.items():
        # Parquet keeps neither the order nor the unused levels of a category of numbers.
        if isinstance(dtype, pd.CategoricalDtype):
            levels = [_plain(level) for level in dtype.categories.tolist()]
            categories[name] = Categories(levels=levels, ordered=bool(dtype.ordered))
            frame[name] = frame[name].cat.codes
        elif pd.api.types.is_object_dtype(dtype):
            try:
                pa.array(frame[name], from_pandas=True)
            except (pa.ArrowException, OverflowError):  # numbers mixed with words, as from a spreadsheet
                frame[name] = frame[name].map(str, na_action="ignore")
    has_geometry = getattr(frame, "active_geometry_name", None) is not None
    buffer = io.BytesIO()
    (frame if has_geometry else pd.DataFrame(frame)).to_parquet(buffer, compression="zstd")
    return buffer.getvalue(), TableRecord(geometry=has_geometry, categories=categories, attributes=attributes)


def _plain(level: object) -> bool | int | float | str:
    return level if isinstance(level, bool | int | float | str) else str(level)


def decode_table(content: bytes, record: TableRecord) -> pd.DataFrame:
    frame = (gpd if record.geometry else pd).read_parquet(io.BytesIO(content))
    for name, categories in record.categories.items():
        frame[name] = pd.Categorical.from_codes(frame[name], categories.levels, categories.ordered)
    frame.attrs = dict(record.attributes)
    return frame


def encode_links(graph: Graph, index: pd.Index) -> bytes:
    links = weights_matrix(graph, index).tocoo()
    buffer = io.BytesIO()
    table = pa.table({"row": links.row, "column": links.col, "weight": links.data})
    pq.write_table(table, buffer, compression="zstd")
    return buffer.getvalue()


def decode_links(content: bytes, index: pd.Index) -> Graph:
    table = pq.read_table(io.BytesIO(content))
    rows, columns, weights = (table[name].to_numpy() for name in ("row", "column", "weight"))
    return graph_from_matrix(csr_array((weights, (rows, columns)), shape=(len(index), len(index))), index)
