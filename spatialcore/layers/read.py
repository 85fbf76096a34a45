"""From files to a layer."""

import geopandas as gpd
import pandas as pd


def read_layer(source, *, x=None, y=None, crs=None, layer=None, encoding=None):
    if str(source).lower().endswith(".csv"):
        table = pd.read_csv(source, encoding=encoding)
        points = gpd.points_from_xy(table[x or "x"], table[y or "y"])
        return gpd.GeoDataFrame(table, geometry=points, crs=crs)
    frame = gpd.read_file(source, layer=layer, encoding=encoding)
    return frame.set_crs(crs, allow_override=True) if crs else frame
