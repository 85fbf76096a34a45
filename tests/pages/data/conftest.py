from tests.layers.conftest import parcels, shapefile

__all__ = ["parcels", "shapefile"]
