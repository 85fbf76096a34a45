"""How a deployment shares its machine. Each setting is read from the environment."""

import os

from spatialcore.common.errors import InputError

_OPENSTREETMAP = {
    "tiles": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "credit": "© OpenStreetMap contributors",
    "link": "https://www.openstreetmap.org/copyright",
}


def whole_number(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    if not text:
        return default
    if not text.isdecimal():
        raise InputError(f"{name} must be a whole number, not '{text}'.")
    return int(text)


def worker_count() -> int:
    """How many jobs, or worker processes, run at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, whole_number("SPATIALCORE_WORKERS", min(cores, 8)))


def basemap() -> dict[str, str] | None:
    """The street map's `tiles` address and its `credit` (plain text) and `link`; None where it is switched off."""
    tiles = os.environ.get("SPATIALCORE_BASEMAP", "").strip()
    credit = os.environ.get("SPATIALCORE_BASEMAP_CREDIT", "").strip()
    if tiles.lower() == "none":
        return None
    if not tiles:
        return _OPENSTREETMAP | ({"credit": credit} if credit else {})
    if not tiles.startswith(("https://", "http://", "/")) or not all(
        part in tiles.replace("{-y}", "{y}") for part in ("{z}", "{x}", "{y}")
    ):
        raise InputError(
            "SPATIALCORE_BASEMAP must be a web address with {z}, {x} and {y} in it, or 'none', "
            f"not '{tiles}'."
        )
    if not credit:
        raise InputError("A street map needs its makers' credit. Set SPATIALCORE_BASEMAP_CREDIT as well.")
    return {"tiles": tiles, "credit": credit, "link": os.environ.get("SPATIALCORE_BASEMAP_LINK", "").strip()}
