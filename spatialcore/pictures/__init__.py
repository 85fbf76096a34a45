"""Maps without a browser, and the colours and geometry that the dashboard's map shares with them."""

from spatialcore.pictures.colours import Legend, Scale, class_colours
from spatialcore.pictures.raster import render_png

__all__ = ["Legend", "Scale", "class_colours", "render_png"]
