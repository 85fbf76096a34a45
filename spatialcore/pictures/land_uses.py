"""The colours that planners expect: yellow homes, red shops, purple industry, blue institutions, green parks.

The hues are the customary ones. Their lightness is chosen so that all stay apart under colour blindness.
"""

import re
from collections.abc import Hashable, Sequence

# The first match wins, so "mixed residential" is mixed and "industrial park" is industry.
_USES = {
    "#f3f1e4": r"vacant|undeveloped|unbuilt|barren|bare",
    "#c96ab7": r"mixed( use| res\w*| com\w*|$)",
    "#e38400": r"multi ?(family|unit)|apartments?|flats|condo\w*|high density",
    "#5a1f80": r"industr\w*|manufactur\w*|warehous\w*",
    "#ba300c": r"commerc\w*|business\w*|retail|shops?|offices?",
    "#ffd73d": r"residen\w*|housing|homes?|houses?|dwellings?|(single|one|two) family",
    "#58535f": r"transport\w*|roads?|rail\w*|utilit\w*|parking|infrastructure",
    "#174d2d": r"forest\w*|woods?|woodlands?|trees",
    "#35b770": r"parks?|parkland|open ?space|recreation\w*|conservation|green ?space",
    "#2a6ae3": r"institution\w*|civic|public|schools?|government|exempt",
    "#b8ec9a": r"farm\w*|agricultur\w*|crop\w*|pastures?|arable|rural",
    "#9ec4ff": r"water|lakes?|rivers?|wetlands?",
}
_BUILT = r"built|developed|urban"  # red, as on land-cover maps
_DENIED = r"non|not|no"
_HOMES = ("#ffd73d", "#e38400", "#8c6d4f")
_ZONE_LETTERS = {
    **dict.fromkeys(("R", "RS", "RM", "RH", "RL"), "residential"),
    **dict.fromkeys(("C", "B", "CBD"), "business"),
    **dict.fromkeys(("I", "M", "LI", "HI"), "industry"),
    **dict.fromkeys(("MX", "MU"), "mixed"),
    "OS": "park",
    "AG": "farm",
}
CUSTOMARY = tuple(_USES)


def customary_colour(label: object) -> str | None:
    """The colour for a class whose name says what use it is."""
    words = re.sub(r"[\W_]+", " ", str(label).lower()).strip()
    if re.search(rf"\b({_DENIED})\b", words):
        return None
    for colour, names in (*_USES.items(), ("#ba300c", _BUILT)):
        if re.search(rf"\b({names})\b", words):
            return colour
    return None


def customary_colours(labels: Sequence[Hashable]) -> dict[Hashable, str]:
    """For those of the labels that say their use, while its colours last. Homes run from yellow to brown.

    Zone codes count only beside an R zone: elsewhere B or C-1 may well be residential.
    """
    codes = {label: re.match(r"[A-Z]+(?![a-z])", str(label)) for label in labels}
    letters = {label: _ZONE_LETTERS.get(code[0]) for label, code in codes.items() if code}
    chosen: dict[Hashable, str] = {}
    for label in labels:
        use = letters.get(label) if "residential" in letters.values() else None
        colour = customary_colour(use or label)
        shades = _HOMES[_HOMES.index(colour) :] if colour in _HOMES else (colour,)
        chosen |= dict(
            zip([label], (shade for shade in shades if shade and shade not in chosen.values()), strict=False)
        )
    return chosen
