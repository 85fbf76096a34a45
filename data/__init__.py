"""The samples, and how the simulated ones are made.

These modules import each other relatively, because `spatialcore.datasets` loads the folder under another name.
"""
