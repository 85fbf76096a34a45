"""Where numba keeps compiled kernels when neither the installation nor the home folder can be written to."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from spatialcore.common.disk import home_cache, is_writable, private_temporary_folder

SETTING = "NUMBA_CACHE_DIR"


def ensure_kernel_cache() -> None:
    """Without a folder for its cache, numba refuses to define a kernel at all."""
    chosen = os.environ.get(SETTING)
    if chosen and is_writable(Path(chosen)):
        return
    if not chosen and (_beside_the_kernels() or _in_the_home_folder()):
        return
    folder = private_temporary_folder()
    if folder is None:
        _compile_afresh()
        return
    kernels = folder / "kernels"
    if chosen and not kernels.exists():
        with suppress(OSError):  # an image's own kernels spare its first visitor the compiler
            shutil.copytree(chosen, kernels, copy_function=shutil.copyfile)
    os.environ[SETTING] = str(kernels)  # worker processes inherit it
    if "numba" in sys.modules:
        sys.modules["numba"].config.reload_config()


def _beside_the_kernels() -> bool:
    return is_writable(Path(__file__).parents[1] / "numerics" / "__pycache__")


def _in_the_home_folder() -> bool:
    elsewhere = os.environ.get("XDG_CACHE_HOME")
    return is_writable(Path(elsewhere, "numba")) if elsewhere else home_cache() is not None


def _compile_afresh() -> None:
    from numba.core.dispatcher import Dispatcher
    from numba.np.ufunc.ufuncbuilder import UFuncDispatcher

    for dispatcher in (Dispatcher, UFuncDispatcher):
        setattr(dispatcher, "enable_caching", lambda self: None)  # noqa: B010
