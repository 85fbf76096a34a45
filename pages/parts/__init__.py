"""A folder for each page, over `workspace` and `widgets`."""

import spatialcore  # noqa: F401  (forwards the modules that have moved)
