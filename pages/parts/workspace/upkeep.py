"""Keeps a long-running server's garbage collection cheap and frequent."""

import gc
import sys

_MANY_MODULES = 100
_modules_seen = 0


def settle_imports() -> None:
    """Take newly imported libraries out of the collector's sight.

    Python puts off full collections in proportion to the objects that it tracks. With the scientific libraries
    among them, the arrays of finished runs would linger, and each collection would hold up every visitor.
    """
    global _modules_seen
    if len(sys.modules) > _modules_seen + _MANY_MODULES:
        _modules_seen = len(sys.modules)
        gc.freeze()
        gc.collect()  # nothing is left to walk; this resets the count
