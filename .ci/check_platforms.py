"""Download the pinned wheels for other platforms, which shows that they exist and agree. Run it when a pin changes.

    python .ci/check_platforms.py                  # the oldest and newest Python of each platform
    python .ci/check_platforms.py mac-intel:3.13

Each takes about 400 MB. pip judges markers by the computer that it runs on, so they are settled here first.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]


def manylinux(machine):
    return [f"manylinux_2_{minor}_{machine}" for minor in range(17, 29)] + [f"manylinux2014_{machine}"]


# The oldest system's wheel tags; sys_platform, platform_machine and platform_version there; the newest Python.
PLATFORMS = {
    "linux": (manylinux("x86_64"), ("linux", "x86_64", ""), "3.14"),
    "linux-arm": (manylinux("aarch64"), ("linux", "aarch64", ""), "3.14"),
    "windows": (["win_amd64"], ("win32", "AMD64", ""), "3.14"),
    "mac": (["macosx_14_0_arm64"], ("darwin", "arm64", "Darwin Kernel Version 23.0.0"), "3.14"),
    "mac-13": (["macosx_13_0_arm64"], ("darwin", "arm64", "Darwin Kernel Version 22.1.0"), "3.12"),
    "mac-intel": (["macosx_13_0_x86_64"], ("darwin", "x86_64", "Darwin Kernel Version 22.1.0"), "3.13"),
}


def applying(lines, platform, python):
    """The requirements among `lines` that hold on a platform."""
    names = ("sys_platform", "platform_machine", "platform_version")
    there = dict(zip(names, PLATFORMS[platform][1], strict=True), python_version=python)
    wanted = [Requirement(line) for line in lines if line and not line.startswith("#")]
    return [one for one in wanted if one.marker is None or one.marker.evaluate(there)]


def has_wheels(platform, python):
    pins = applying((ROOT / "requirements.txt").read_text().splitlines(), platform, python)
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "pip",
            "download",
            "--quiet",
            "--only-binary",
            ":all:",
            "--dest",
            folder,
        ]
        command += ["--python-version", python, *(f"--platform={tag}" for tag in PLATFORMS[platform][0])]
        return subprocess.run([*command, *(f"{pin.name}{pin.specifier}" for pin in pins)]).returncode == 0


if __name__ == "__main__":
    every = [f"{name}:{python}" for name, (*_, newest) in PLATFORMS.items() for python in ("3.11", newest)]
    found = {target: has_wheels(*target.split(":")) for target in sys.argv[1:] or every}
    print(
        "\n".join(f"{target}: {'wheels for every pin' if ok else 'FAILED'}" for target, ok in found.items())
    )
    sys.exit(not all(found.values()))
