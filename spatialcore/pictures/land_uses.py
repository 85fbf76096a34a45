"""The colours that planners expect: yellow homes, red shops, purple industry, blue institutions, green parks.

The hues are the customary ones. Their lightness is chosen so that all stay apart under colour blindness.
"""

import re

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
