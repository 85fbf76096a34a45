"""The base of a scenario's parts, which zoning rules share."""

from spatialcore.common.records import Record

__all__ = ["Record"]
