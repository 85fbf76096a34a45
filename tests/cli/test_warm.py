"""A kernel that `warm` misses would compile while a user waits."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

# In a process of its own, where no other test has called a kernel. A kernel loaded from the cache does not load
# those it calls, so one also counts as warmed if a warmed kernel names it.
CHECK = """
import importlib, pathlib
from numba.extending import is_jitted
from spatialcore.cli.warm import warm

warm()
paths = [path for path in pathlib.Path("spatialcore").rglob("*.py") if "njit" in path.read_text("utf-8")]
modules = [importlib.import_module(".".join(path.with_suffix("").parts)) for path in paths]
kernels = {value for module in modules for value in vars(module).values() if is_jitted(value)}
warmed = [kernel for kernel in kernels if kernel.signatures]
for kernel in warmed:
    named = map(kernel.py_func.__globals__.get, kernel.py_func.__code__.co_names)
    warmed += [value for value in named if is_jitted(value) and value not in warmed]
assert len(kernels) > 30 and kernels == set(warmed), kernels - set(warmed)
"""


def test_every_kernel_is_warmed():
    result = subprocess.run([sys.executable, "-c", CHECK], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
