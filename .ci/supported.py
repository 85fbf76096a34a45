"""Print one line if the pinned libraries have no wheels for this Python and computer. Any Python can run it."""

import platform
import sys


def complaint(python, system, machine, mac_version):
    newest = 14
    if system == "darwin":
        if 11 <= mac_version < 13:  # an older Python reports 10.16 for any recent macOS
            return "Land Use Lab needs macOS 13 or later; on this Mac, use Docker"
        newest = 13 if machine == "x86_64" else 12 if mac_version == 13 else 14
    if not (3, 11) <= python <= (3, newest):
        words = "Land Use Lab needs Python 3.11 to 3.{0} on this computer, not {1}.{2}: try make PYTHON=python3.{0}"
        return words.format(newest, *python)
    return ""


if __name__ == "__main__":
    mac = int(platform.mac_ver()[0].partition(".")[0] or 0)
    sys.stdout.write(complaint(tuple(sys.version_info[:2]), sys.platform, platform.machine(), mac))
