import os

# Tests run side by side on small problems, where BLAS threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_make_parametrize_id(val, argname):
    """A file's bytes may hold the time, and the processes that share the tests must agree on their names."""
    return argname if isinstance(val, bytes) else None
