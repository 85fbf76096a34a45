"""GeoTIFF and ASCII grids, as a layer with a row for each cell."""

from spatialcore.layers.formats.raster.cells import read_rasters
from spatialcore.layers.formats.raster.files import is_raster
from spatialcore.layers.formats.raster.target import RasterOptions

__all__ = ["RasterOptions", "is_raster", "read_rasters"]
