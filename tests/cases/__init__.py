"""Small synthetic files, each of a kind that GIS and statistics tools are known to misread."""

import shutil
from pathlib import Path

FOLDER = Path(__file__).parent


def case(name, tmp_path):
    """A copy of one case's folder: opening a database beside its log would change the original."""
    return Path(shutil.copytree(FOLDER / name, tmp_path / name))
