import geopandas as gpd
import pytest
from shapely import box

WEST, SOUTH = 230_000, 900_000


@pytest.fixture
def parcels():
    """Twelve 100 m squares in Massachusetts, in three rows of four."""
    corners = [(WEST + 100 * (cell % 4), SOUTH + 100 * (cell // 4)) for cell in range(12)]
    return gpd.GeoDataFrame(
        {
            "pin": [f"{cell:04d}" for cell in range(12)],
            "use": ["farm", "house", "café"] * 4,
            "value": [1.5 * cell for cell in range(12)],
        },
        geometry=[box(x, y, x + 100, y + 100) for x, y in corners],
        crs=26986,
    )


@pytest.fixture
def shapefile(tmp_path):
    """Makes {file name: bytes} for the parts of a shapefile."""

    def make(layer, stem="parcels", **options):
        layer.to_file(tmp_path / f"{stem}.shp", **options)
        return {path.name: path.read_bytes() for path in tmp_path.glob(f"{stem}.*")}

    return make
