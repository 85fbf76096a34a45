"""What an assessor's descriptions of use mean. Codes differ from county to county; the words hardly do."""

import re
from collections.abc import Iterable

PARKS, PUBLIC, NETWORKS = "parks and cemeteries", "public land", "roads, rail, utilities and water"
UNDEVELOPABLE, INSTITUTIONS = "undevelopable land", "campuses, hospitals and churches"
HOUSES, APARTMENTS, BUSINESS, INDUSTRY = "houses", "multi-family housing", "business", "industry"
FARMS, VACANT = "farms and forest", "vacant land"

_NOT_A_HOME = (
    r"pkg|parking|garage|off|office|retail|comm\w*|ind|indust\w*|bldg|building|master|common|storage"
)
_APARTMENTS = (
    r"apt|apts|apartments?|multi ?(fam\w*|unit|res\w*)|mult res|mfr|(two|three|four|2|3|4) ?(fam\w*|fm)"
    r"|duplex|triplex|(four|quad) ?plex|flats"
)
_ONE_FAMILY = (
    r"(single|sngl|sgl|one|1) ?(fam\w*|fm)|sfr|sfd|town ?(house|home)s?|row ?houses?|mobile home|detached"
)
# The first match wins: a city's park is a park, and an industrial park is not.
_KINDS = {
    UNDEVELOPABLE: r"undevelopable|unbuildable|undev|udv|wetlands?|marsh|swamp",
    PARKS: r"(?<!industrial )(?<!office )(?<!business )(?<!home )(?<!trailer )(?<!rv )(?<!car )parks?|parkland"
    r"|open space|conservation|cemeter\w*|playgrounds?|preserve",
    NETWORKS: r"roads?|roadway|streets?|highways?|right of way|^row$|rail|railroad|railway|transport\w*|util"
    r"|utilit\w*|substations?|^water$|water body|lakes?|rivers?|canals?",
    PUBLIC: r"government\w*|govt|federal|state|county|city|municipal\w*|town of|township|authority|authorit"
    r"|public(?! (storage|house))|local edu\w*|school district",
    INSTITUTIONS: r"colleges?|universit\w*|schools?|education\w*|hospitals?|church\w*|religious|worship|rectory"
    r"|charit\w*|institution\w*|exempt",
    VACANT: r"vacant|vacnt|undeveloped|developable|dev land|pdv",
    HOUSES: _ONE_FAMILY,
    APARTMENTS: rf"{_APARTMENTS}|^(?!.*\b({_NOT_A_HOME})\b).*\b(condo\w*|cndo)|residential condo\w*",
    INDUSTRY: r"industr\w*|indust|manuf\w*|warehous\w*|factor(y|ies)",
    BUSINESS: r"commerc\w*|business\w*|retail|stores?|shops?|shopping|mall|supermarket|offices?|offi?c|hotels?"
    r"|restaurants?|eating|banks?|auto|gas station|gasoline|mixed use",
    FARMS: r"farm\w*|agricultur\w*|crop\w*|pastures?|orchards?|forest\w*|timber",
}
_RESIDENTIAL = r"residen\w*|housing|homes?|houses?|dwellings?"
_NUMBERS = {"one": 1, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6, "seven": 7, "eight": 8, "nine": 9}
_PLEXES = {"duplex": 2, "triplex": 3, "fourplex": 4, "quadplex": 4}


def _words(description: str) -> str:
    return re.sub(r"[\W_]+", " ", description.lower().replace(">", " over ")).strip()


def _says(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def kind_of(description: str) -> str | None:
    """None for a bare code, or for words that say nothing known."""
    words = _words(description)
    kind = next((kind for kind, pattern in _KINDS.items() if _says(pattern, words)), None)
    return kind or (HOUSES if _says(_RESIDENTIAL, words) else None)


def by_kind(descriptions: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for description in descriptions:
        if kind := kind_of(description):
            found.setdefault(kind, []).append(description)
    return {kind: found[kind] for kind in _KINDS if kind in found}


def homes_of(description: str, row_is_a_flat: bool) -> tuple[int, bool]:
    """The least number of homes that a row of this use holds, and whether it is exactly that.

    `row_is_a_flat` says that each condominium has its own row, as against one row for its whole building.
    """
    words = " ".join(str(_NUMBERS.get(word, word)) for word in _words(description).split())
    if _says(r"vacant|vacnt|land|lnd", words):
        return 0, True
    if _says(r"(home|trailer) parks?", words):
        return 1, False
    if _says(_ONE_FAMILY, words):
        return (2 if _says(r"aux\w*|accessory|adu|in law", words) else 1), True
    if family := re.search(r"\b(\d)( (?:to |or )?\d)? ?(?:fam|fm)", words):
        return int(family[1]), not family[2]
    if plex := next((count for name, count in _PLEXES.items() if _says(name, words)), None):
        return plex, True
    if _says(r"condo\w*|cndo", words):
        if _says(_NOT_A_HOME, words) and not _says(r"residential condo\w*", words):
            return 0, row_is_a_flat or not _says("bldg|building|master", words)
        return 1, row_is_a_flat
    if _says(_APARTMENTS, words):
        size = re.search(r"(over |more than )?\b(\d+)\b", words)
        return (int(size[2]) + bool(size[1]) if size else 2), False
    if _says(_RESIDENTIAL, words) and not _says(r"funeral|nursing|public house|non", words):
        return 1, False
    return 0, True
