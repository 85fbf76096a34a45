"""What pages are drawn with: the map, charts, downloads and words."""
