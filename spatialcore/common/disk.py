"""Folders that can be written to, and a full disk told apart from a faulty file."""

import errno
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from spatialcore.common.errors import LimitError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NEARLY_FULL_BYTES = 64 * 1024
_REMEDY = "Free some space there, or set TMPDIR to a folder on another disk, and try again."


def is_writable(folder: Path) -> bool:
    """Whether the folder can be written to, or could be made."""
    existing = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    return os.path.isdir(existing) and os.access(existing, os.W_OK | os.X_OK)


def home_cache() -> Path | None:
    """The user's folder for caches, if it can be written to."""
    home = Path(os.path.expanduser("~"))
    return home / ".cache" if home.is_absolute() and is_writable(home / ".cache") else None


def private_temporary_folder() -> Path | None:
    """A lasting folder of this user's in the temporary one. Compiled code is loaded from it, so none other will do."""
    user = os.getuid() if hasattr(os, "getuid") else None
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"land-use-lab-{user or 0}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        private = user is None or (status.st_uid == user and not status.st_mode & 0o077)
        if stat.S_ISDIR(status.st_mode) and private:
            return folder
    return None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder. What fails inside it for want of room is put down to the disk, not to the file."""
    try:
        made = tempfile.TemporaryDirectory(prefix="spatialcore-")
    except OSError as error:
        raise LimitError(
            f"The temporary folder is full or cannot be written to; your file is not at fault. {_REMEDY}"
        ) from error
    with made as folder:
        try:
            yield Path(folder)
        except Exception as error:
            # GDAL reports a failed write in words of its own, so the disk itself is asked too.
            if _lacked_room(error) or (
                not isinstance(error, LimitError) and shutil.disk_usage(folder).free < _NEARLY_FULL_BYTES
            ):
                raise LimitError(
                    "The disk with the temporary folder, on the computer that runs Land Use Lab, is full; "
                    f"your file is not at fault. {_REMEDY}"
                ) from error
            raise


def _lacked_room(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            return True
        error = error.__cause__ or error.__context__
    return False
