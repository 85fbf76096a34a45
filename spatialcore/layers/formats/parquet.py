"""GeoParquet, and plain Parquet tables."""

import json
from functools import partial

import pandas as pd
import pyarrow as pa
from geopandas import GeoDataFrame, read_parquet
from pyarrow import parquet as pq
from pyproj.exceptions import CRSError

from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.layers.formats.dataset import Dataset, check_size
from spatialcore.layers.shapes import from_wkb
from spatialcore.layers.unpack import File

_DAMAGED = (pa.ArrowException, OSError, KeyError, TypeError, json.JSONDecodeError, CRSError)
# Without this, one gap makes floats of a column of long ids.
_EXACT = {"types_mapper": {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get}


def _read(file: File, layout: pq.FileMetaData) -> pd.DataFrame:
    check_size(layout.num_rows, layout.num_columns)
    size = sum(layout.row_group(group).total_byte_size for group in range(layout.num_row_groups))
    check_limit(
        "unpacked_mb", max(size, 8 * layout.num_rows * layout.num_columns) / 2**20, "MB of unpacked data"
    )
    try:
        geo = json.loads((layout.metadata or {}).get(b"geo", "{}"))
        shapes = geo["columns"][geo["primary_column"]] if geo else {}
        native = bool(geo) and shapes["encoding"] != "WKB"
        frame = (
            read_parquet(file.path, to_pandas_kwargs=_EXACT)
            if native
            else pq.read_table(file.path).to_pandas(**_EXACT)
        )
        named = any(name is not None for name in frame.index.names)
        frame = frame.reset_index(drop=not named, allow_duplicates=True)
        frame.attrs = {}
        if not geo or isinstance(frame, GeoDataFrame):
            return frame
        wkb = frame.pop(geo["primary_column"]).to_numpy(dtype=object, na_value=None)
        return from_wkb(frame, wkb, shapes.get("crs", "EPSG:4326"))
    except _DAMAGED as error:
        raise InputError(f"'{file.name.name}' is damaged or incomplete. Export it again.") from error


def parquet(file: File) -> list[Dataset]:
    try:
        layout = pq.read_metadata(file.path)
    except _DAMAGED as error:
        raise InputError(f"'{file.name.name}' is damaged or incomplete. Export it again.") from error
    return [
        Dataset(
            file.name.stem, str(file.name), partial(_read, file, layout), b"geo" in (layout.metadata or {})
        )
    ]
