"""Read two million cells, sample them onto parcels and write them back: python -m benchmarks.raster_speed"""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import shapely
from affine import Affine
from geopandas import GeoDataFrame

from spatialcore.layers import read_layer
from spatialcore.layers.steps.raster import SampleRaster
from spatialcore.layers.write import write_results

WEST, NORTH = 200_000, 920_000


def _write(path: Path, values: np.ndarray, size: float) -> Path:
    height, width = values.shape
    place = {"crs": "EPSG:26986", "transform": Affine(size, 0, WEST, 0, -size, NORTH)}
    with rasterio.open(
        path, "w", "GTiff", width, height, 1, dtype=values.dtype, compress="deflate", **place
    ) as out:
        out.write(values, 1)
    return path


def _report(what: str, start: float) -> None:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{what}: {time.perf_counter() - start:.1f} s, peak {peak:.2f} GB")


def main() -> None:
    generator = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        maps = {f"lu{year}": generator.integers(1, 6, (1000, 2000), "uint8") for year in (1985, 1991)}
        files = [_write(Path(folder, f"{name}.tif"), values, 30) for name, values in maps.items()]
        files.append(_write(Path(folder, "slope.tif"), generator.random((1500, 3000), "float32"), 20))
        start = time.perf_counter()
        cells = read_layer(files)
    _report(f"Read {len(cells):,} cells from three rasters, one resampled", start)
    start = time.perf_counter()
    write_results(cells, cells[["slope"]], "tif")
    _report("Wrote a GeoTIFF", start)
    places = shapely.points(generator.random((10_000, 2)) * (60_000, -30_000) + (WEST, NORTH))
    parcels = GeoDataFrame(geometry=shapely.buffer(places, 40, quad_segs=2), crs=cells.crs)
    start = time.perf_counter()
    SampleRaster(name="slope", source="cells", column="slope").apply(parcels, {"cells": cells})
    _report("Sampled onto 10,000 parcels", start)


if __name__ == "__main__":
    main()
