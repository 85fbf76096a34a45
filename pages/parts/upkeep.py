"""Keeps a server's runs quick."""

import gc
import sys

_MANY_MODULES = 100
_modules_seen = 0


def settle_imports() -> None:
    """Take newly imported libraries out of the collector's sight.

    Streamlit collects all garbage after every run. Walking the scientific libraries each time would cost
    more than most runs do, and hold up every other visitor meanwhile.
    """
    global _modules_seen
    if len(sys.modules) > _modules_seen + _MANY_MODULES:
        _modules_seen = len(sys.modules)
        gc.freeze()
