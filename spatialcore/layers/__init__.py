"""Read, repair, measure, derive variables from and write layers."""

from spatialcore.layers.metres import (
    area_m2,
    distance_to,
    from_metres,
    in_metres,
    interior_points,
    is_on_earth,
    to_metres,
)
from spatialcore.layers.notebook import notes
from spatialcore.layers.read import read_layer

__all__ = [
    "area_m2",
    "distance_to",
    "from_metres",
    "in_metres",
    "interior_points",
    "is_on_earth",
    "notes",
    "read_layer",
    "to_metres",
]
