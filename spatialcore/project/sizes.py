"""Refuse a project file that is too large, from its index and footers alone, before anything is unpacked."""

import io
import zipfile

import pyarrow.parquet as pq

from spatialcore.common.errors import LimitError
from spatialcore.common.limits import check_limit, limit

# A project must reopen where its uploads were accepted. A digit of a CSV becomes eight bytes,
# and there may be several files, with variables, neighbours and fits made from them.
HEADROOM = 8


class Sizes:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._tables = 0
        check_limit("zip_members", len(archive.infolist()), "files in the project")
        self._check_total(sum(member.file_size for member in archive.infolist()))
        # These are read whole, and the tables are stored as they are: only a bomb is much larger unpacked.
        packed = [member for member in archive.infolist() if member.compress_type != zipfile.ZIP_STORED]
        check_limit(
            "unpacked_mb", sum(member.file_size for member in packed) / 1e6, "MB in the unpacked project"
        )

    def admit_table(self, content: bytes) -> None:
        self._admit(content, "units", "rows in one of the project's tables")

    def admit_links(self, content: bytes) -> None:
        self._admit(content, "links", "links in the project's weights")

    def admit_copy(self, rows: int, columns: int) -> None:
        """Count columns that one table takes from another."""
        self._tables += 8 * rows * columns
        self._check_total(self._tables)

    def _admit(self, content: bytes, row_limit: str, what: str) -> None:
        footer = pq.read_metadata(io.BytesIO(content))
        check_limit(row_limit, footer.num_rows, what)
        index = (footer.schema.to_arrow_schema().pandas_metadata or {}).get("index_columns", [])
        labels = min(8, sum(isinstance(name, str) for name in index))  # a range of labels is not stored
        if row_limit == "units":
            check_limit("columns", footer.num_columns - labels - 1, "columns in one of the project's tables")
        stored = sum(footer.row_group(group).total_byte_size for group in range(footer.num_row_groups))
        self._tables += max(stored, 8 * footer.num_rows * footer.num_columns)
        self._check_total(self._tables)

    @staticmethod
    def _check_total(size: int) -> None:
        if size > (most := HEADROOM * limit("unpacked_mb")) * 1e6:
            raise LimitError(
                f"The project needs more than the {most:,} MB that one may take here, {HEADROOM} times the limit "
                "for an unpacked upload. Whoever runs this installation can raise SPATIALCORE_MAX_UNPACKED_MB."
            )
