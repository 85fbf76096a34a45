"""Copies of visitors' projects on disk, so that a reload or a restart loses nothing."""

import hashlib
import os
import time
from pathlib import Path

from spatialcore.common.settings import whole_number
from spatialcore.project import Project


def keep_hours() -> int:
    """How long a copy outlives its owner's last visit. 0 keeps nothing on disk."""
    return whole_number("SPATIALCORE_KEEP_HOURS", 24)


def _folder() -> Path:
    return Path(os.environ.get("SPATIALCORE_AUTOSAVE") or Path.home() / ".cache/land-use-lab/autosave")


def _path(token: str) -> Path:
    # Hashed, so that a listing of the folder gives nobody a key and no key can name another file.
    return _folder() / f"{hashlib.sha256(token.encode()).hexdigest()}.autosave"


def save(token: str, project: Project | None) -> None:
    if project is None:
        _path(token).unlink(missing_ok=True)
    elif keep_hours():
        _folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        project.save(_path(token))


def load(token: str) -> Project | None:
    try:
        age = time.time() - _path(token).stat().st_mtime
    except OSError:
        return None
    return Project.open(_path(token)) if age < keep_hours() * 3600 else None


def renew(token: str) -> None:
    if _path(token).exists():
        os.utime(_path(token))


def clean_up() -> None:
    """Delete copies past their time, then the oldest of those that overfill the folder."""
    room = whole_number("SPATIALCORE_AUTOSAVE_MB", 5_000) * 1_000_000
    copies = [(path.stat(), path) for path in _folder().glob("*.autosave*")]
    for status, path in sorted(copies, key=lambda copy: -copy[0].st_mtime):
        if status.st_size > room or time.time() - status.st_mtime >= keep_hours() * 3600:
            path.unlink(missing_ok=True)
        else:
            room -= status.st_size
