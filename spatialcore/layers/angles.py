"""Coordinates as people type them: 71.1 W, 42.36°, 71°06'30"W."""

import re

import numpy as np
import pandas as pd

from spatialcore.layers.numbers import usual_digits

SEXAGESIMAL = r"[0-9] ?[°º˚d: ] ?[0-9]"
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([+-])?\s*{_PART}(?:[°º˚d:\s]+(?:{_PART}(?:['′’m:\s]+(?:{_PART}(?:["″”]|''|′′)?)?)?)?)?\s*([NSEW])?"""
)


def _angle(text: str) -> float:
    found = _ANGLE.fullmatch(text.strip()) if len(text) < 50 else None
    if not found or found[1] and found[6]:
        return np.nan
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in found.group(3, 4, 5))
    if max(minutes, seconds) >= 60 or found[4] and degrees % 1 or found[5] and minutes % 1:
        return np.nan
    negative = found[2] == "-" or (found[1] or found[6]) in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def parse_angles(text: pd.Series) -> pd.Series:
    """Decimal degrees, missing where the text is no angle."""
    usual = usual_digits(text).str.replace("[nsew]$|^[nsew]", lambda letter: letter[0].upper(), regex=True)
    return usual.map(_angle, na_action="ignore").astype(float)
