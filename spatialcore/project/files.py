"""Writing a file so that a crash, a power cut or a full disk leaves the old one or the new one, whole."""

import contextlib
import os
import secrets
from pathlib import Path


def write_safely(path: Path, content: bytes, mode: int = 0o666) -> None:
    # A name of its own, since replicas that share a folder may write the same file at once.
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    # The rename lasts only once the folder is synced. Windows can neither do this nor needs to.
    with contextlib.suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
